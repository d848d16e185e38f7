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

// Key tells which problems can share a pass. Two problems have equal keys only if they differ in nothing but their
// starts.
type Key string

// SharingKey returns the key that an engine's keyOf gives to a scenario's problem. It is quick, because it does
// not check the scenario. A scenario that cannot be resolved has the empty key, and the engine reports the
// scenario's faults when it comes to solve it.
func SharingKey(s *model.Scenario, keyOf func(*Problem) Key) Key {
	p, err := resolve(s)
	if err != nil {
		return ""
	}
	return keyOf(p)
}

// KeyWith returns the key that the problem would have with another start. An engine passes a start in which it has
// cleared the fields that can vary within one pass.
//
// The key is built from every field by reflection, so a new field needs no change here.
func (p *Problem) KeyWith(start Start) Key {
	buffer := scratch.Get().(*keyBuffer)
	defer scratch.Put(buffer)
	buffer.Problem = *p
	buffer.Start = start
	buffer.Features = nil // the features follow from the other fields, or from keys that make no difference
	buffer.key = appendValue(buffer.key[:0], reflect.ValueOf(&buffer.Problem).Elem())
	return Key(buffer.key)
}

type keyBuffer struct {
	Problem
	key []byte
}

// scratch holds reusable copies of a problem, because reflection would otherwise allocate a copy for every key.
var scratch = sync.Pool{New: func() any { return new(keyBuffer) }}

// appendValue appends an encoding of v to key. Different values of the same type have different encodings.
func appendValue(key []byte, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Float64:
		if v.Float() == 0 { // most fields are 0, so 0 gets a short encoding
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
		if v.Type() == amountType {
			amount, _ := reflect.TypeAssert[Amount](v)
			return appendText(key, amount.String())
		}
		for i := range v.NumField() {
			key = appendValue(key, v.Field(i))
		}
		return key
	default:
		panic("a problem has a field of the type " + v.Type().String() + ", which its key cannot encode")
	}
}

var lawType, amountType = reflect.TypeFor[dist.Law](), reflect.TypeFor[Amount]()

func appendBool(key []byte, b bool) []byte {
	if b {
		return append(key, 1)
	}
	return append(key, 0)
}

func appendText(key []byte, text string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(text))), text...)
}
