// Package meter lets an engine say how far it is through a long pass.
package meter

import (
	"context"
	"sync"
)

// Meter adds up the work that is under way. Its zero value is ready to use.
type Meter struct {
	mutex  sync.Mutex
	gauges map[*Gauge]bool
}

// Gauge is the progress of one worker. A nil Gauge ignores every call.
type Gauge struct {
	meter *Meter
	tasks int     // the number of tasks that the pass will answer
	share float64 // the share of the pass that is done

	step, steps int // the current step and the number of steps, in a pass that has several
}

type (
	meterKey struct{}
	gaugeKey struct{}
)

// With returns a context whose workers report to a meter.
func With(ctx context.Context, m *Meter) context.Context {
	return context.WithValue(ctx, meterKey{}, m)
}

// ForWorker returns a context with a gauge of its own, if ctx has a meter.
func ForWorker(ctx context.Context) context.Context {
	m, ok := ctx.Value(meterKey{}).(*Meter)
	if !ok {
		return ctx
	}
	return context.WithValue(ctx, gaugeKey{}, &Gauge{meter: m})
}

// Without returns a context with no gauge. It is for work that takes many passes, where the progress of one pass
// says nothing about the whole.
func Without(ctx context.Context) context.Context {
	return context.WithValue(ctx, gaugeKey{}, (*Gauge)(nil))
}

// GaugeOf returns the gauge of a worker's context, or nil.
func GaugeOf(ctx context.Context) *Gauge {
	g, _ := ctx.Value(gaugeKey{}).(*Gauge)
	return g
}

// Begin says that the worker is starting on the given number of tasks. A count of 0 means that the worker is idle.
func (g *Gauge) Begin(tasks int) {
	if g == nil {
		return
	}
	g.End()
	g.tasks = tasks
}

// Step says that the pass has come to one of several equal steps. [Gauge.Set] then refers to that step.
func (g *Gauge) Step(step, steps int) {
	if g != nil {
		g.step, g.steps = step, steps
	}
}

// End says that no pass is under way.
func (g *Gauge) End() {
	g.Step(0, 0)
	if g != nil && g.share > 0 { // only the worker itself writes share, so it can read share without the mutex
		g.Set(0)
	}
}

// Set says what share of the present pass is done.
func (g *Gauge) Set(share float64) {
	if g == nil {
		return
	}
	m := g.meter
	m.mutex.Lock()
	defer m.mutex.Unlock()
	g.share = (float64(g.step) + share) / float64(max(g.steps, 1))
	if m.gauges == nil {
		m.gauges = map[*Gauge]bool{}
	}
	if g.share > 0 {
		m.gauges[g] = true
	} else {
		delete(m.gauges, g)
	}
}

// Partial returns the tasks that are under way, each weighted by the share of its pass that is done. A task that
// needs several passes counts only its present pass.
func (m *Meter) Partial() (tasks float64) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for g := range m.gauges {
		tasks += float64(g.tasks) * g.share
	}
	return tasks
}
