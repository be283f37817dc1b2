// Package links finds a device's radio, and follows a change to its network. It reaches an agent only through the client that it is given.
package links

import (
	"context"
	"errors"
	"fmt"
	"time"

	"webdm/agent/client"
	"webdm/internal/await"
)

// askWait is short because a request that is under way when the address changes never ends by itself.
const askWait = 3 * time.Second

// Radio gives the link that was named, or else the device's first Wi-Fi link.
func Radio(ctx context.Context, agent *client.Client, named string) (string, error) {
	if named != "" {
		return named, nil
	}
	network, err := agent.Network(ctx)
	if err != nil {
		return "", err
	}
	for _, link := range network.Links {
		if link.Kind == "wifi" {
			return link.Name, nil
		}
	}
	return "", errors.New("the device has no Wi-Fi link")
}

// AwaitConnected waits until the device answers with the change in effect.
func AwaitConnected(ctx context.Context, agent *client.Client, trial client.NetworkTrial) (client.NetworkTrial, error) {
	ends := time.Now().Add(time.Duration(trial.UndoneIn)*time.Second + 5*askWait)
	for time.Now().Before(ends) {
		if !await.Sleep(ctx, time.Second) {
			return trial, ctx.Err()
		}
		short, cancel := context.WithTimeout(ctx, askWait)
		network, err := agent.Network(short)
		switch cancel(); {
		case err != nil:
		case network.Trial == nil:
			return trial, errors.New(`the trial has ended elsewhere: "webdm network" shows what holds now`)
		case network.Trial.State == client.TrialUndone:
			return trial, fmt.Errorf("the change was undone: %s", network.Trial.Reason)
		case network.Trial.State == client.TrialWaiting:
			return *network.Trial, nil
		}
	}
	return trial, fmt.Errorf("%w any more: unless the change was kept at its new address, it has been undone", client.ErrUnreachable)
}
