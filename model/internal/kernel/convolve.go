package kernel

// Block is the number of outputs that Convolve computes at once. Its
// destination needs room for a whole last block: see Padded.
const Block = 16

// Padded rounds a number of columns up to whole blocks.
func Padded(cols int) int {
	return RoundUp(cols, Block)
}

// lanes is the number of values in a vector of AVX-512.
const lanes = 8

// margin is the number of zeros on each side of the taps. It is the width of the widest tile, which is a group of
// outputs whose sums are kept in registers together.
const margin = 2 * Block

// Taps is a sequence of weights prepared for Convolve.
type Taps struct {
	padded      []float64 // weights first..last between two margins
	first, last int       // the outermost weights that are not zero
}

// NewTaps copies weights, leaving out the zeros at both ends.
func NewTaps(weights []float64) *Taps {
	first, last := 0, len(weights)-1
	for first <= last && weights[first] == 0 {
		first++
	}
	for last >= first && weights[last] == 0 {
		last--
	}
	t := &Taps{make([]float64, last-first+1+2*margin), first, last}
	copy(t.padded[margin:], weights[first:last+1])
	return t
}

// Len returns the number of weights from the first to the last that are not zero.
func (t *Taps) Len() int { return t.last - t.first + 1 }

// reach returns the range of sources on which some consecutive outputs depend. The first of those outputs has the
// given lag, and there are the given numbers of outputs and of sources.
func (t *Taps) reach(lag, outputs, sources int) (from, to int) {
	if t.Len() <= 0 {
		return 0, 0
	}
	return max(0, lag-t.last), min(sources, lag+outputs-t.first)
}

// Convolve sets, for r < rows and i < cols,
//
//	dst[r][i] = base[r][i] + Σ src[r][j] * taps[lag+i-j]
//
// summing in order over j < sources, with the taps taken as zero outside their range. It may also write the columns
// from cols up to Padded(cols). The destination may be base. The sources must be finite.
func Convolve(dst, base, src Matrix, rows, cols, sources int, taps *Taps, lag int) {
	if rows <= 0 || cols <= 0 {
		return
	}
	dst.check(rows, Padded(cols))
	base.check(rows, Padded(cols))
	if sources > 0 {
		src.check(rows, sources)
	}
	switch {
	case wide:
		cols = RoundUp(cols, lanes)
		if rows > 1 {
			convolveAVX512(&dst, &base, &src, rows, cols, sources, taps, lag)
			return
		}
	case vector && rows > 1:
		convolveAVX2(&dst, &base, &src, rows, RoundUp(cols, lanes/2), sources, taps, lag)
		return
	default:
		cols = Padded(cols)
	}
	for r := range rows {
		c := convolution{dst: dst.From(r, 0), base: base.From(r, 0), sources: sources, taps: taps, lag: lag}
		if sources > 0 {
			c.src = src.From(r, 0)
		}
		c.run(cols)
	}
}

// tileWidth returns the width of the next tile, given the number of columns that are left.
func tileWidth(cols int) int {
	if wide { // a narrow tile is slow, so it goes first, where the sources are fewest
		return (cols-1)%(2*Block) + 1
	}
	return Block
}

// strip describes two or three rows of a convolution to tilesAVX2, which knows its layout.
type strip struct {
	dst, base, src                   *float64
	dstStride, baseStride, srcStride int
	rows, cols, sources              int
	// Column i reads the sources from first + i to last + i. The last of them is multiplied by the tap at taps.
	first, last int
	taps        *float64
}

// convolveAVX2 is Convolve for two rows or more. Over few levels a call costs as much as its arithmetic, so the
// loop over the tiles is in the assembly too.
func convolveAVX2(dst, base, src *Matrix, rows, cols, sources int, taps *Taps, lag int) {
	var s strip // a literal would be built elsewhere and copied, which is slow to read back
	s.dstStride, s.baseStride, s.srcStride = dst.Stride, base.Stride, src.Stride
	s.cols, s.sources = cols, sources
	s.first, s.last, s.taps = lag-taps.last, lag-taps.first, &taps.padded[margin]
	for r := 0; r < rows; r += s.rows {
		s.rows = min(rows-r, 3)
		if rows-r == 4 {
			s.rows = 2
		}
		s.dst, s.base = &dst.Data[r*dst.Stride], &base.Data[r*base.Stride]
		if sources > 0 {
			s.src = &src.Data[r*src.Stride]
		}
		tilesAVX2(&s)
	}
}

// convolveAVX512 is Convolve for two rows or more, in groups of about equal size that share each load of taps.
func convolveAVX512(dst, base, src *Matrix, rows, cols, sources int, taps *Taps, lag int) {
	const mostRows = 5 // the tallest tile that tileAVX512 has
	for r := 0; r < rows; {
		height := rows - r
		if height > mostRows {
			height = blocksIn(height, blocksIn(height, mostRows))
		}
		for i := 0; i < cols; {
			width := tileWidth(cols - i)
			from, to := taps.reach(lag+i, width, sources)
			at := lag + i - from - taps.first
			d, b := &dst.Data[r*dst.Stride+i], &base.Data[r*base.Stride+i]
			s, t := d, d // not read without sources
			if from < to {
				s, t = &src.Data[r*src.Stride+from], &taps.padded[margin+at]
			}
			tileAVX512(d, dst.Stride, b, base.Stride, s, src.Stride, t, to-from, at+lanes, height, width/lanes)
			i += width
		}
		r += height
	}
}

// convolution is one row of a call of Convolve.
type convolution struct {
	dst, base, src Matrix
	sources        int
	taps           *Taps
	lag            int
}

func (c *convolution) run(cols int) {
	for i := 0; i < cols; {
		width := tileWidth(cols - i)
		if vector && cols-i >= stacked*width && (!wide || (cols-i)%(stacked*2*Block) == 0) && c.stack(i, width) {
			i += stacked * width
			continue
		}
		if vector && !wide && cols-i >= 2*Block {
			width = 2 * Block // to keep enough sums in flight
		}
		from, to := c.reach(i, width)
		c.add(c.base, i, width, from, to)
		i += width
	}
}

func (c *convolution) reach(i, width int) (from, to int) {
	return c.taps.reach(c.lag+i, width, c.sources)
}

// add sets the tile of dst at column i to the same tile of start, plus the terms of the sources in [from, to).
func (c *convolution) add(start Matrix, i, width, from, to int) {
	if from < to {
		tile(c.dst.From(0, i), start.From(0, i), c.src.From(0, from), 1, width, to-from, c.taps.padded, margin+c.lag+i-from-c.taps.first)
	} else {
		copy(c.dst.Data[i:][:width], start.Data[i:])
	}
}

// stacked is the number of tiles that [convolution.stack] computes together. It is the most rows that tilesAVX2
// takes.
const stacked = 3

// stack speeds up a single row by computing several of its tiles as if they were the rows of one tile. When the
// outputs and the sources are both shifted by a tile, they meet the same taps, so the tiles share each load of the
// taps. If the tiles have too few taps in common, stack does nothing and returns false.
func (c *convolution) stack(i, width int) bool {
	from, _ := c.reach(i, width)
	_, last := c.reach(i+(stacked-1)*width, width)
	to := last - (stacked-1)*width
	if to-from < width {
		return false
	}
	copy(c.dst.Data[i:][:stacked*width], c.base.Data[i:])
	for k := stacked - 1; k >= 0; k-- { // the later tiles reach further back, and so start first
		at := i + k*width
		first, _ := c.reach(at, width)
		end := to
		if k > 0 {
			end, _ = c.reach(at-width, width)
			end += width
		}
		if rows := (Matrix{c.dst.Data[at:], width}); first < end {
			tile(rows, rows, Matrix{c.src.Data[first:], width}, stacked-k, width, end-first, c.taps.padded, margin+c.lag+at-first-c.taps.first)
		}
	}
	for k := 0; k < stacked*width; k += width {
		if _, end := c.reach(i+k, width); to+k < end {
			c.add(c.dst, i+k, width, to+k, end)
		}
	}
	return true
}

// tile sets dst[r][i] = base[r][i] + Σ src[r][j] * taps[at+i-j] over j < count.
// The taps start with a margin.
func tile(dst, base, src Matrix, height, width, count int, taps []float64, at int) {
	window := taps[at-count+1 : at+width]
	if !vector {
		for i := 0; i < width; i += 8 {
			tileGo((*[8]float64)(dst.Data[i:]), (*[8]float64)(base.Data[i:]), src.Data[:count], window[i:i+count+7])
		}
		return
	}
	d, b, s, t := &dst.Data[0], &base.Data[0], &src.Data[0], &window[count-1]
	switch {
	case wide:
		tileAVX512(d, dst.Stride, b, base.Stride, s, src.Stride, t, count, at-margin+lanes, height, width/lanes)
	case height > 1:
		tilesAVX2(&strip{
			dst: d, base: b, src: s, dstStride: dst.Stride, baseStride: base.Stride, srcStride: src.Stride,
			rows: height, cols: width, sources: count, last: at - margin, taps: &taps[margin],
		})
	case width == Block:
		tile1x16(d, b, s, t, count)
	default:
		tile1x32(d, b, s, t, count)
	}
}

// tileGo keeps eight sums in registers. The last source meets window[0:8].
func tileGo(dst, base *[8]float64, src, window []float64) {
	s0, s1, s2, s3, s4, s5, s6, s7 := base[0], base[1], base[2], base[3], base[4], base[5], base[6], base[7]
	for _, x := range src {
		if len(window) < 8 { // never, but it lets the compiler drop its checks
			break
		}
		t := (*[8]float64)(window[len(window)-8:])
		window = window[:len(window)-1]
		s0 += x * t[0]
		s1 += x * t[1]
		s2 += x * t[2]
		s3 += x * t[3]
		s4 += x * t[4]
		s5 += x * t[5]
		s6 += x * t[6]
		s7 += x * t[7]
	}
	*dst = [8]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}
