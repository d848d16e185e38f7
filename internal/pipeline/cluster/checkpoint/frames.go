package checkpoint

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
)

// A checkpoint file is the line in magic, a frame that holds the results'
// metadata as JSON, and then frames of records. A frame is its length and its
// CRC-32C, four bytes each, and then that many bytes. A record is a scenario's
// number, a point, a note and the values. Numbers and lengths are varints, and
// all else is little-endian.
const magic = "finetti checkpoint 1\n"

const (
	headerBytes = 8
	maxFrame    = 1 << 28
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errTorn    = errors.New("is torn or corrupt")
)

// newFrame returns an empty frame, to append to and then seal.
func newFrame(room []byte) []byte { return append(room[:0], make([]byte, headerBytes)...) }

func seal(frame []byte) []byte {
	binary.LittleEndian.PutUint32(frame, uint32(len(frame)-headerBytes))
	binary.LittleEndian.PutUint32(frame[4:], crc32.Checksum(frame[headerBytes:], castagnoli))
	return frame
}

// readFrame returns the content of the next frame, which is never empty.
func readFrame(r io.Reader) ([]byte, error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(r, header[:]); errors.Is(err, io.EOF) {
		return nil, io.EOF
	} else if err != nil {
		return nil, errTorn
	}
	size := int64(binary.LittleEndian.Uint32(header[:]))
	content, err := io.ReadAll(io.LimitReader(r, min(size, maxFrame)))
	if err != nil || size == 0 || int64(len(content)) != size || crc32.Checksum(content, castagnoli) != binary.LittleEndian.Uint32(header[4:]) {
		return nil, errTorn
	}
	return content, nil
}

type key struct {
	scenario int64
	point    string
}

type record struct {
	values []float64
	note   string
}

func appendRecord(frame []byte, k key, r record) []byte {
	frame = binary.AppendUvarint(frame, uint64(k.scenario))
	for _, text := range [...]string{k.point, r.note} {
		frame = append(binary.AppendUvarint(frame, uint64(len(text))), text...)
	}
	frame = binary.AppendUvarint(frame, uint64(len(r.values)))
	for _, x := range r.values {
		frame = binary.LittleEndian.AppendUint64(frame, math.Float64bits(x))
	}
	return frame
}

// eachRecord visits the records of a frame, and reports whether it was whole.
func eachRecord(content []byte, visit func(key, record)) bool {
	whole := true
	number := func() uint64 {
		n, size := binary.Uvarint(content)
		whole = whole && size > 0
		content = content[max(size, 0):]
		return n
	}
	field := func(width uint64) (bytes []byte) {
		if n := number(); n <= uint64(len(content))/width {
			bytes, content = content[:n*width], content[n*width:]
		} else {
			whole = false
		}
		return bytes
	}
	for whole && len(content) > 0 {
		k := key{int64(number()), string(field(1))}
		r := record{note: string(field(1))}
		bytes := field(8)
		r.values = make([]float64, len(bytes)/8)
		for i := range r.values {
			r.values[i] = math.Float64frombits(binary.LittleEndian.Uint64(bytes[8*i:]))
		}
		if whole {
			visit(k, r)
		}
	}
	return whole
}
