// Package shard divides a study among cluster tasks, and puts their files together.
package shard

import "fmt"

// MaxCount is the most shards of one study.
const MaxCount = 100_000

// Shard is one of Count parts of a study, with Index from 0. With a Count of 0 it is the whole study.
type Shard struct{ Index, Count int }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Check returns an error unless s is a valid shard or the whole study.
func (s Shard) Check() error {
	if s != (Shard{}) && (s.Index < 0 || s.Index >= s.Count || s.Count > MaxCount) {
		return fmt.Errorf("the shard %v needs an index from 0 to N - 1, and an N of at most %d", s, MaxCount)
	}
	return nil
}
