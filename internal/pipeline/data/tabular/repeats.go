package tabular

import (
	"hash/maphash"
	"math/bits"
	"strconv"
)

// This file finds the cells of a column that recur. It has a hash table of its own because Go's map is too
// slow here: with maps, a million numbered claims take about twice as long to read, and over twice as
// long as they take pandas (bench/listing/compare.py).

var seed = maphash.MakeSeed()

// entrySet is a hash table of a column's entries, with linear probing. It holds only the entries' numbers,
// and leaves the comparison of their contents to the caller.
type entrySet []int32

// newEntrySet returns a set with room for a number of entries, which will leave it at least half empty.
func newEntrySet(entries int) entrySet { return make(entrySet, 2<<bits.Len(uint(entries))) }

// find returns the slot of the entry that passes a test, or else the empty slot in which it belongs.
func (s entrySet) find(hash uint64, isSought func(entry int32) bool) *int32 {
	mask := uint64(len(s) - 1)
	for s[hash&mask] != 0 && !isSought(s[hash&mask]) {
		hash++
	}
	return &s[hash&mask]
}

// contents returns an entry as text, since a sheet can hold one claim number both as a number and as text.
func (c *Column) contents(entry int32) string {
	if text := c.text(entry); text != "" {
		return text
	}
	return Text(c.Entry(entry))
}

// hashOf gives equal hashes to entries with equal contents.
func (c *Column) hashOf(entry int32) uint32 {
	if c.kinds[entry] == intEntry {
		var digits [20]byte
		return uint32(maphash.Bytes(seed, strconv.AppendInt(digits[:0], int64(c.values[entry]), 10)))
	}
	return uint32(maphash.String(seed, c.contents(entry)))
}

// Firsts gives each entry the first entry with the same contents, so that equal cells get equal numbers.
//
// Most claim numbers occur once. A first pass marks each hash in a set of bits, which fits in the
// processor's cache, and only the entries whose bit is marked twice go into a hash table.
func (c *Column) Firsts() []int32 {
	if c.firsts != nil {
		return c.firsts
	}
	const bitsPerEntry = 16
	words := 1 << bits.Len(uint(bitsPerEntry*len(c.values)/64))
	marks := make([]struct{ once, twice uint64 }, words)
	hashes := make([]uint32, len(c.values))
	for e := range hashes {
		hashes[e] = c.hashOf(int32(e))
	}
	shared := 0 // at least half the number of entries whose bit is marked twice
	for _, hash := range hashes {
		mark, bit := &marks[int(hash>>6)&(words-1)], uint64(1)<<(hash&63)
		shared += bits.OnesCount64(mark.once & bit)
		mark.once, mark.twice = mark.once|bit, mark.twice|mark.once&bit
	}
	set := newEntrySet(min(2*shared, len(c.values)))
	c.firsts = make([]int32, len(c.values))
	for e, hash := range hashes {
		c.firsts[e] = int32(e)
		if e == 0 || marks[int(hash>>6)&(words-1)].twice&(1<<(hash&63)) == 0 {
			continue
		}
		slot := set.find(uint64(hash), func(other int32) bool { return hashes[other] == hash && c.contents(other) == c.contents(int32(e)) })
		if *slot == 0 {
			*slot = int32(e)
		}
		c.firsts[e] = *slot
	}
	seen := make([]bool, len(c.values))
	for _, e := range c.Rows {
		c.hasRepeats = c.hasRepeats || e != 0 && seen[c.firsts[e]]
		seen[c.firsts[e]] = true
	}
	return c.firsts
}

// HasRepeats reports whether two rows have the same contents, other than a blank.
func (c *Column) HasRepeats() bool {
	c.Firsts()
	return c.hasRepeats
}
