package hardware

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// board lays out files as Linux does. Each part is "PATH=CONTENT", or "LINK DEVICE ADDRESS ASSIGN_TYPE" for an adapter.
func board(t *testing.T, parts ...string) Signals {
	root := t.TempDir()
	write := func(path, content string) error {
		path = filepath.Join(root, path)
		return errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644))
	}
	for _, part := range parts {
		var err error
		if path, content, isFile := strings.Cut(part, "="); isFile {
			err = write(path, content)
		} else {
			f := strings.Fields(part)
			link := "sys/class/net/" + f[0]
			err = errors.Join(write(link+"/address", f[2]+"\n"), write(link+"/addr_assign_type", f[3]+"\n"), write("sys/devices/"+f[1]+"/uevent", ""))
			if f[1] != "virtual" {
				err = errors.Join(err, os.Symlink("../../../devices/"+f[1], filepath.Join(root, link, "device")))
			}
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return Read(root)
}

func TestOnlyASureSignCountsAsOtherHardware(t *testing.T) {
	const (
		tree, cpu, id = "sys/firmware/devicetree/base/serial-number=", "proc/cpuinfo=Revision\t: c03114\nSerial\t\t: ", "sys/class/dmi/id/product_uuid="
		piA, piB      = tree + "10000000a3e1b2c4\x00", tree + "100000005d7f9e01\x00"
		pcA, pcB      = id + "4c4c4544-0042-3510-8052-b4c04f4a4d32\n", id + "8d1f2a6e-77c1-11e9-a1b2-94c691a0f3de\n"
		wired, radio  = "eth0 platform/scb/fd580000.ethernet ", "wlan0 platform/soc/fe300000.mmcnr/mmc1:0001:1 "
		dongle        = "eth1 platform/scb/0000:01:00.0/usb2/2-1/2-1:1.0 "
		macA, macB    = "dc:a6:32:01:02:03 0", "dc:a6:32:0a:0b:0c 0"
	)
	type parts = []string
	for name, c := range map[string]struct {
		before, now parts
		want        Verdict
	}{
		"another serial number":               {parts{piA}, parts{piB}, Other},
		"another one in cpuinfo":              {parts{cpu + "00000000a3e1b2c4\n"}, parts{cpu + "000000005d7f9e01\n"}, Other},
		"another board, and a MAC on a card":  {parts{piA, wired + macA}, parts{piB, wired + macA}, Other},
		"another PC":                          {parts{pcA, wired + macA}, parts{pcB, wired + macB}, Other},
		"another PC with the sample UUID":     {parts{id + "03000200-0400-0500-0006-000700080009", wired + macA}, parts{id + "03000200-0400-0500-0006-000700080009", wired + macB}, Other},
		"another board with only a MAC":       {parts{cpu + "0000000000000000", wired + macA}, parts{cpu + "0000000000000000", wired + macB}, Other},
		"new firmware on a Raspberry Pi":      {parts{tree + "00000000a3e1b2c4\x00"}, parts{piA}, Same},
		"a UUID in the other byte order":      {parts{pcA}, parts{id + "44454C4C-4200-1035-8052-B4C04F4A4D32\n"}, Same},
		"new firmware that resets the UUID":   {parts{pcA, wired + macA}, parts{pcB, wired + macA}, Same},
		"a new network card":                  {parts{pcA, wired + macA}, parts{pcA, wired + macB}, Same},
		"one adapter of two replaced":         {parts{wired + macA, radio + "dc:a6:32:01:02:04 0"}, parts{wired + macB, radio + "dc:a6:32:01:02:04 0"}, Same},
		"a serial number that cannot be read": {parts{piA}, nil, Unknown},
		"a serial number of zeros":            {parts{piA}, parts{tree + "0000000000000000\x00"}, Unknown},
		"a UUID that is not set":              {parts{pcA}, parts{id + "Not Settable\n"}, Unknown},
		"an adapter that is late":             {parts{wired + macA}, parts{radio + macB}, Unknown},
		"another USB adapter":                 {parts{dongle + macA}, parts{dongle + macB}, Unknown},
		"a MAC that the kernel made up":       {parts{wired + macA}, parts{wired + "dc:a6:32:0a:0b:0c 1"}, Unknown},
		"a MAC that a program set":            {parts{radio + macA}, parts{radio + "dc:a6:32:0a:0b:0c 3"}, Unknown},
		"a MAC that the boot loader made up":  {parts{wired + "02:42:11:22:33:44 0"}, parts{wired + "6e:01:55:66:77:88 0"}, Unknown},
		"a virtual link":                      {parts{"br0 virtual " + macA}, parts{"br0 virtual " + macB}, Unknown},
		"Docker on another host":              {parts{pcA}, parts{pcB, ".dockerenv="}, Unknown},
		"LXC on another host":                 {parts{pcA}, parts{pcB, "proc/1/environ=container=lxc\x00"}, Unknown},
	} {
		before, now := board(t, c.before...), board(t, c.now...)
		if got, back := Compare(before, now), Compare(now, before); got != c.want || back != c.want {
			t.Errorf("%s: %v against %v gives %d, and back %d; want %d", name, before, now, got, back, c.want)
		}
	}
}
