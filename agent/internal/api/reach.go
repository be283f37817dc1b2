package api

// Names is what the device answers to, beside its addresses, and how the caller reached it.
type Names struct {
	// Own are the device's names up to their first dot. Each works alone, under a private suffix and under SearchDomains.
	Own           []string `json:"own"`
	SearchDomains []string `json:"search_domains"`
	// Configured come from the allowed_hosts setting, and Added from the API.
	Configured     []string `json:"configured"`
	Added          []string `json:"added"`
	PublicURL      string   `json:"public_url,omitempty"`
	TrustedProxies []string `json:"trusted_proxies"`
	// Caller is the address that rate limits and the audit trail see, and Via the trusted proxy that vouched for it.
	Caller string `json:"caller,omitempty"`
	Via    string `json:"via,omitempty"`
	// UntrustedProxy is set when Caller says that it forwards for another, and is not believed.
	UntrustedProxy bool `json:"untrusted_proxy,omitempty"`
}

// Proxy is the proxy on the way out, without its user and password.
type Proxy struct {
	// HTTPS also carries what is not HTTP at all.
	HTTPS   string   `json:"https,omitempty"`
	HTTP    string   `json:"http,omitempty"`
	NoProxy []string `json:"no_proxy"`
	// From is "owner", "settings" or "environment", and empty if none of them says anything.
	From  string `json:"from,omitempty"`
	Error string `json:"error,omitempty"`
}

// ProxyChange leaves alone what is nil. An empty value goes back to the setting, and the URL "off" stands for no proxy.
type ProxyChange struct {
	URL     *string   `json:"url,omitempty"`
	NoProxy *[]string `json:"no_proxy,omitempty"`
}
