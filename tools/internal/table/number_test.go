package table

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

func checkDigits(t *testing.T, x float64) {
	t.Helper()
	if got, want := string(appendFloat(nil, x)), string(appendAnyFloat(nil, x)); got != want {
		t.Fatalf("got %s, and strconv gives %s", got, want)
	}
}

func checkParse(t *testing.T, text string) {
	t.Helper()
	got, ok := parsePlain([]byte(text), '.')
	want, err := strconv.ParseFloat(text, 64)
	if ok && (err != nil || math.Float64bits(got) != math.Float64bits(want)) {
		t.Fatalf("%q gives %v, and strconv gives %v, %v", text, got, want, err)
	}
	if _, length := scanDecimal([]byte(text), '.'); !ok && err == nil && length == len(text) {
		t.Fatalf("%q is refused", text)
	}
}

func TestDigitsAgreeWithStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 150000 {
		checkDigits(t, math.Ldexp(random.NormFloat64(), random.IntN(220)-150))
		checkDigits(t, float64(random.IntN(1e6))*math.Pow10(random.IntN(60)-45))
		// Few bits make ties.
		checkDigits(t, math.Ldexp(float64(random.Uint64()>>(11+random.IntN(53))), -random.IntN(70)))
	}
	for power := -45; power < 25; power++ {
		x := math.Pow10(power)
		for _, near := range []float64{x, math.Nextafter(x, 0), math.Nextafter(x, 2*x), -x} {
			checkDigits(t, near)
		}
	}
}

func TestParsingAgreesWithStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100000 {
		x := math.Ldexp(random.NormFloat64(), random.IntN(160)-80)
		checkParse(t, strconv.FormatFloat(x, "efg"[random.IntN(3)], random.IntN(24)-1, 64))
		// Odd numbers of 54 bits are halfway between two floats.
		tie := new(big.Float).SetUint64(random.Uint64()>>10 | 1<<53 | 1)
		checkParse(t, tie.SetMantExp(tie, random.IntN(14)-4).Text('f', random.IntN(5)))
	}
	for _, text := range []string{"-0", "+.5", "5.", "1e400", "1e-400", "0.000000000000000000001234", "18446744073709551616", "9999999999999999999", "1e", ""} {
		checkParse(t, text)
	}
}

func FuzzNumbers(f *testing.F) {
	f.Add("-12.5e-3", 0.1)
	f.Add("9007199254740993", 1e-5)
	f.Fuzz(func(t *testing.T, text string, x float64) {
		checkParse(t, text)
		checkDigits(t, x)
	})
}
