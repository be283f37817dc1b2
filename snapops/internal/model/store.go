package model

// StoreState says whether the Snap Store answers.
type StoreState string

// The states of the store. The builtin engine has none.
const (
	StoreOK StoreState = "ok"
	// StoreSlow means that an answer is still awaited, so what the store offers is not known yet.
	StoreSlow        StoreState = "slow"
	StoreUnreachable StoreState = "unreachable"
	StoreNone        StoreState = "none"
)
