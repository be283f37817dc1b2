package settings

import (
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
)

// OneOf refuses a value that is none of the choices, and forgives its letter case.
func OneOf(name string, value *string, choices ...string) error {
	if !slices.Contains(choices, strings.ToLower(*value)) {
		return fmt.Errorf("%s cannot be %q: use one of %s", name, *value, strings.Join(choices, ", "))
	}
	*value = strings.ToLower(*value)
	return nil
}

// ListenAddress refuses what is neither an address nor a bare port, and turns the port into an address.
func ListenAddress(name string, value *string) error {
	address := *value
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	_, port, _ := net.SplitHostPort(address)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return fmt.Errorf("%s cannot be %q: use a port such as :4200, or an address such as 127.0.0.1:4200", name, *value)
	}
	*value = address
	return nil
}
