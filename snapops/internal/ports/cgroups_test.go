package ports

import (
	"errors"
	"net"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"
)

func TestTheKernelNamesAListenersGroup(t *testing.T) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	var group uint64
	err = eachListener(unix.AF_INET, func(address netip.AddrPort, id uint64) {
		if address.String() == listener.Addr().String() {
			group = id
		}
	})
	if errors.Is(err, errNoCgroupIDs) || errors.Is(err, unix.ENOENT) {
		t.Skipf("this kernel cannot say: %v", err)
	}
	if err != nil || group == 0 {
		t.Errorf("the group of %s is %d (%v)", listener.Addr(), group, err)
	}
}
