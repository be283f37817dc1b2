package service

import (
	"fmt"
	"io"

	"github.com/VictoriaMetrics/metrics"
)

// Metrics writes in Prometheus's text format. Each name is a format, whose labels take %q.
type Metrics struct{ To io.Writer }

// Gauge writes a number that can rise and fall.
func (m Metrics) Gauge(value int64, name string, labels ...any) {
	metrics.WriteGaugeUint64(m.To, fmt.Sprintf(name, labels...), uint64(value))
}

// Flag writes a gauge of 1 or 0.
func (m Metrics) Flag(set bool, name string, labels ...any) {
	var value int64
	if set {
		value = 1
	}
	m.Gauge(value, name, labels...)
}

// Counter writes a number that only rises while the agent runs.
func (m Metrics) Counter(value uint64, name string, labels ...any) {
	metrics.WriteCounterUint64(m.To, fmt.Sprintf(name, labels...), value)
}
