package pinning_test

import (
	"strings"
	"testing"

	"webdm/agent/client"
)

func TestAnArchiveOverQuotaPausesUntilThereIsRoom(t *testing.T) {
	first, second := authorOf(1, "/a", filler(600_000)), authorOf(2, "/b", filler(600_000))
	d := start(t, first, second)
	d.setQuota("", 500_000)
	d.pin("", first, "")
	if pin := d.await("", first, client.PinPaused, 1); pin.HeldBytes > 0 || !strings.Contains(pin.Reason, "the quota is 500 kB") {
		t.Errorf("the pin is %+v", pin)
	}
	d.setQuota("", 1_000_000)
	d.await("", first, client.PinSynced, 1)

	d.pin("", second, "")
	if pin := d.await("", second, client.PinPaused, 1); !strings.Contains(pin.Reason, "other pins take 6") {
		t.Errorf("the reason is %q", pin.Reason)
	}
	d.Restart()
	d.await("", second, client.PinPaused, 1)
	first.Delete("/a")
	d.await("", second, client.PinSynced, 1)
}

func TestAnAuthorCannotUnderstateSizes(t *testing.T) {
	author := authorOf(1)
	author.WriteStating("/small", filler(3_000_000), 1)
	d := start(t, author)
	d.setQuota("", 500_000)
	d.pin("", author, "")
	const pageRounding = 16 << 10
	if pin := d.await("", author, client.PinPaused, 1); pin.DiskUsage > 500_000+pageRounding {
		t.Errorf("it takes %d bytes", pin.DiskUsage)
	}
	d.setQuota("", 4_000_000)
	d.await("", author, client.PinSynced, 1)
}

func TestAnOldVersionGoesEarlyOnlyWhenThatMakesRoom(t *testing.T) {
	author := authorOf(1, "/a", filler(600_000))
	d := start(t, author)
	d.setQuota("", 1_000_000)
	d.pin("", author, "site")
	d.await("", author, client.PinSynced, 1)
	author.Write("/a", filler(700_000))
	d.await("", author, client.PinSynced, 2)
	author.Write("/a", filler(2_000_000))
	if _, body := visit(t, d.await("", author, client.PinPaused, 3).Sites[0]+"a"); len(body) != 700_000 {
		t.Errorf("while paused, the site gives %d bytes", len(body))
	}
	author.Write("/a", "small again")
	d.await("", author, client.PinSynced, 4)
}

func TestTheDiskReserveIsKept(t *testing.T) {
	author := authorOf(1, "/a", "a")
	d := start(t, author)
	d.Config.DiskReserve = 1 << 60
	d.Restart()
	d.pin("", author, "")
	if pin := d.await("", author, client.PinPaused, 0); pin.DiskUsage > 0 || !strings.Contains(pin.Reason, "disk_reserve") {
		t.Errorf("the pin is %+v", pin)
	}
}
