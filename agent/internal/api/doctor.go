package api

// Finding is the result of one of the doctor's checks.
type Finding struct {
	Check   string `json:"check"`
	OK      bool   `json:"ok"`
	Message string `json:"message"`
	// Fix says what to do, unless OK is set.
	Fix string `json:"fix,omitempty"`
}
