package service

import "time"

// Alert is something that the owner should hear of, for as long as it is true. It makes
// one message when its Key first appears, so an event has its own ID in that.
type Alert struct {
	Key string
	// Kind is stable, for a program that gets the message. Title and Text must hold no secret.
	Kind, Title, Text string
	// Event marks what has happened, rather than how things are. Those from before there were messages make none.
	Event bool
	// Problem keeps the heartbeat from being sent, and Over is the title of the message for when it has passed.
	Problem bool
	Over    string
	// Unknown makes no message, and keeps each alert whose Key begins with this one's from being taken to be over.
	Unknown bool
	// Delay is how long it has to have been true.
	Delay time.Duration
}
