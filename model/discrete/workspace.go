package discrete

import (
	"github.com/finetti/finetti/internal/kernel"
)

// workspace is the memory of a pass, all cut from one buffer that the engine
// keeps for the next.
type workspace struct {
	buffer, free []float64

	// now and ahead hold the values at the start and at the end of a step. Each
	// counter value has one sheet for each slot, one after another.
	now, ahead []sheet
	// For each kind of claim: what it costs by ruining, and the values of the
	// levels that it is about to meet.
	sources, hits []sheet
	ends          [2]endValues // of the claim in hand

	other, claimed, settled, capped, opened, mixedAhead, mixedHits, gathered sheet // steps on the way

	ones, zeros, wa, wb, picked, started []float64 // one entry for each row
}

func (w *workspace) scratchSheets() []*sheet {
	return []*sheet{&w.other, &w.claimed, &w.settled, &w.capped, &w.opened, &w.mixedAhead, &w.mixedHits, &w.gathered}
}

func (w *workspace) scratchColumns() []*[]float64 {
	return []*[]float64{&w.ones, &w.zeros, &w.wa, &w.wb, &w.picked, &w.started}
}

// stride returns the room for a row: whole blocks, and one to spare for
// kernel.Convolve, whose last block may start at any level.
func stride(levels span) int {
	if levels.empty() {
		return 0
	}
	return kernel.Padded(levels.len()) + kernel.Block
}

// size returns the number of values that allocate and the payout tables take.
func (p *pass) size(payouts map[*payout]span) float64 {
	rows := float64(len(p.rows))
	total := float64(len(p.scratchSheets())+2*len(p.arrivals.kinds)) * rows * float64(stride(p.reach.all))
	for _, levels := range p.reach.stored {
		total += 2 * float64(p.arrivals.slots) * rows * float64(stride(levels))
	}
	for _, levels := range payouts {
		total += (rows + float64(p.highest()+1)) * float64(stride(levels))
	}
	return total + float64(len(p.scratchColumns()))*rows
}

// spareRoom saves a sweep from outgrowing a small buffer again and again.
const spareRoom = 1 << 18

// allocate lays out the sheets in a buffer of the given size.
func (p *pass) allocate(size int) {
	if len(p.buffer) < size {
		p.workspace = workspace{} // let the old buffer go first
		p.buffer = make([]float64, size+min(size, spareRoom))
	}
	p.free = p.buffer
	rows := len(p.rows)
	p.now, p.ahead = p.now[:0], p.ahead[:0]
	for _, levels := range p.reach.stored {
		p.now, p.ahead = p.appendSlots(p.now, levels), p.appendSlots(p.ahead, levels)
	}
	p.sources, p.hits = p.sources[:0], p.hits[:0]
	for range p.arrivals.kinds {
		p.sources, p.hits = append(p.sources, p.newSheet(rows, p.reach.all)), append(p.hits, p.newSheet(rows, p.reach.all))
	}
	for _, s := range p.scratchSheets() {
		*s = p.newSheet(rows, p.reach.all)
	}
	for _, v := range p.scratchColumns() {
		*v = p.take(rows)
	}
	for r := range rows {
		p.ones[r], p.zeros[r] = 1, 0
	}
}

func (w *workspace) take(n int) []float64 {
	taken := w.free[:n:n]
	w.free = w.free[n:]
	return taken
}

// newSheet returns a sheet that holds whatever the last pass left there.
func (w *workspace) newSheet(rows int, levels span) sheet {
	return sheet{w.take(rows * stride(levels)), stride(levels), levels.lo}
}

// appendSlots adds the sheets of a counter value. The data of each runs on through
// those after it.
func (p *pass) appendSlots(sheets []sheet, levels span) []sheet {
	s := p.newSheet(p.arrivals.slots*len(p.rows), levels)
	for range p.arrivals.slots {
		sheets = append(sheets, s)
		s.data = s.data[len(p.rows)*s.stride:]
	}
	return sheets
}

// slot returns the sheet of a counter value and slot in p.now or p.ahead.
func (p *pass) slot(values []sheet, counter, slot int) *sheet {
	return &values[counter*p.arrivals.slots+slot]
}

func (p *pass) state(values []sheet, counter, phase int) *sheet {
	return p.slot(values, counter, p.arrivals.phases[phase].slot)
}

// column returns every row at one level. It is valid until the next call.
func (w *workspace) column(s *sheet, level int) []float64 {
	for r := range w.picked {
		w.picked[r] = s.data[r*s.stride+level-s.lo]
	}
	return w.picked
}
