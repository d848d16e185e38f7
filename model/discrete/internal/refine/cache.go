package refine

import (
	"slices"
	"sync"
)

// cache keeps the values most recently used, for all the engines of a process. A
// value depends only on its key, so no result depends on what the cache holds.
type cache[K comparable, V any] struct {
	limit int // on the sum of the sizes
	size  func(V) int

	mutex   sync.Mutex
	entries []*cacheEntry[K, V] // the latest last
}

type cacheEntry[K comparable, V any] struct {
	key   K
	value func() (V, error)
	size  int
}

// get computes a value once, however many goroutines ask for it together.
func (c *cache[K, V]) get(key K, compute func() (V, error)) (V, error) {
	e := c.touch(key, compute)
	value, err := e.value()
	size := 1
	if err == nil {
		size = c.size(value)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e.size = size
	for i, total := len(c.entries)-1, 0; i > 0; i-- {
		total += c.entries[i].size
		if total+c.entries[i-1].size > c.limit {
			c.entries = slices.Delete(c.entries, 0, i)
			break
		}
	}
	return value, err
}

func (c *cache[K, V]) touch(key K, compute func() (V, error)) *cacheEntry[K, V] {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e := &cacheEntry[K, V]{key: key, value: sync.OnceValues(compute)}
	if i := slices.IndexFunc(c.entries, func(e *cacheEntry[K, V]) bool { return e.key == key }); i >= 0 {
		e = c.entries[i]
		c.entries = slices.Delete(c.entries, i, i+1)
	}
	c.entries = append(c.entries, e)
	return e
}
