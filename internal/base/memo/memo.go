// Package memo keeps values that are costly to compute, for all the goroutines of a process.
package memo

import (
	"slices"
	"sync"
)

// Cache keeps the values most recently used. A value must depend only on its key, so
// that no result depends on what the cache holds.
type Cache[K comparable, V any] struct {
	Limit int         // the limit on the sum of the values' sizes
	Size  func(V) int // nil if each value has the size 1

	mutex   sync.Mutex
	entries []*entry[K, V] // from the least recently used to the most recently used
}

type entry[K comparable, V any] struct {
	key   K
	value func() (V, error)
	size  int
}

// Get returns the value for a key, and calls compute if the cache lacks it. The value is computed only once,
// however many goroutines ask for it together.
func (c *Cache[K, V]) Get(key K, compute func() (V, error)) (V, error) {
	e := c.touch(key, compute)
	value, err := e.value()
	size := 1
	if err == nil && c.Size != nil {
		size = c.Size(value)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e.size = size
	for i, total := len(c.entries)-1, 0; i > 0; i-- {
		total += c.entries[i].size
		if total+c.entries[i-1].size > c.Limit {
			c.entries = slices.Delete(c.entries, 0, i)
			break
		}
	}
	return value, err
}

func (c *Cache[K, V]) touch(key K, compute func() (V, error)) *entry[K, V] {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e := &entry[K, V]{key: key, value: sync.OnceValues(compute)}
	if i := slices.IndexFunc(c.entries, func(e *entry[K, V]) bool { return e.key == key }); i >= 0 {
		e = c.entries[i]
		c.entries = slices.Delete(c.entries, i, i+1)
	}
	c.entries = append(c.entries, e)
	return e
}
