package feature

import "testing"

func TestAnUnknownFeatureIsRefusedByItsKey(t *testing.T) {
	known := KnownBy("the method", "surplus strategy=barrier")
	if plain := []string{"surplus", "strategy=barrier"}; !known.Covers(plain) || known.Refuse(plain) != nil {
		t.Errorf("it refuses what it knows: %v", known.Refuse(plain))
	}
	more := []string{"surplus", "floor", "strategy=band"}
	const want = "floor: is not supported by the method; strategy: band is not supported by the method"
	if err := known.Refuse(more); known.Covers(more) || err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}
