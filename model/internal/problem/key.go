package problem

import (
	"encoding/binary"
	"math"
	"reflect"
	"sync"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// Key is equal for two problems only if they are the same but for their starts.
type Key string

// SharingKey returns the key that an engine gives to a scenario's problem. It is quick, because it does not check the
// scenario. A scenario that cannot be resolved has the empty key, and the engine reports its faults when it comes to solve it.
func SharingKey(s *model.Scenario, keyOf func(*Problem) Key) Key {
	p, err := resolve(s)
	if err != nil {
		return ""
	}
	return keyOf(p)
}

// KeyWith returns the key of the problem as it would be with another start. An
// engine gives a start in which it has cleared what one pass can vary.
//
// The key takes in every field, so a new one needs no change here.
func (p *Problem) KeyWith(start Start) Key {
	room := scratch.Get().(*keyRoom)
	defer scratch.Put(room)
	room.Problem = *p
	room.Start = start
	room.Features = nil // they follow from the other fields, or from keys that make no difference
	room.key = appendValue(room.key[:0], reflect.ValueOf(&room.Problem).Elem())
	return Key(room.key)
}

type keyRoom struct {
	Problem
	key []byte
}

// scratch saves putting a copy of each problem on the heap, as reflection would.
var scratch = sync.Pool{New: func() any { return new(keyRoom) }}

// appendValue encodes a value so that different ones of the same type differ.
func appendValue(key []byte, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Float64:
		if v.Float() == 0 { // as most are
			return append(key, 0)
		}
		return binary.LittleEndian.AppendUint64(append(key, 1), math.Float64bits(v.Float()))
	case reflect.Int:
		return binary.AppendVarint(key, v.Int())
	case reflect.Bool:
		return appendBool(key, v.Bool())
	case reflect.String:
		return appendText(key, v.String())
	case reflect.Pointer:
		key = appendBool(key, v.IsNil())
		if v.IsNil() {
			return key
		}
		if table, isTable := reflect.TypeAssert[*schedule.Table](v); isTable {
			return appendText(key, table.Digest())
		}
		return appendValue(key, v.Elem())
	case reflect.Slice:
		key = binary.AppendUvarint(key, uint64(v.Len()))
		for i := range v.Len() {
			key = appendValue(key, v.Index(i))
		}
		return key
	case reflect.Struct:
		if v.Type() == lawType {
			law, _ := reflect.TypeAssert[dist.Law](v)
			return appendText(key, law.String())
		}
		for i := range v.NumField() {
			key = appendValue(key, v.Field(i))
		}
		return key
	default:
		panic("a problem has a field of the type " + v.Type().String() + ", which its key cannot encode")
	}
}

var lawType = reflect.TypeFor[dist.Law]()

func appendBool(key []byte, b bool) []byte {
	if b {
		return append(key, 1)
	}
	return append(key, 0)
}

func appendText(key []byte, text string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(text))), text...)
}
