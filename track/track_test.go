package track

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

const degree = math.Pi / 180

func degreesOf(up r3.Vec) (lat, lon float64) {
	return math.Atan2(up.Z, math.Hypot(up.X, up.Y)) / degree, math.Atan2(up.Y, up.X) / degree
}

// metresApart is the chord between two places, by the textbook formula.
func metresApart(lat1, lon1, lat2, lon2 float64) float64 {
	centred := func(lat, lon float64) r3.Vec {
		const a, b = 6378137.0, 6356752.314245
		reduced := math.Atan2(b*math.Sin(lat*degree), a*math.Cos(lat*degree))
		return r3.Vec{X: a * math.Cos(reduced) * math.Cos(lon*degree), Y: a * math.Cos(reduced) * math.Sin(lon*degree), Z: b * math.Sin(reduced)}
	}
	return r3.Norm(r3.Sub(centred(lat1, lon1), centred(lat2, lon2)))
}

// trip is a simulated track and its truth.
type trip struct {
	Fixes
	lat, lon, speed []float64
}

// simulate moves on a sphere by rotations, which the package does not use, with
// white acceleration. The bearing is in degrees from north.
func simulate(seed uint64, lat, lon, bearing, speed, step float64, rows int, noise Noise) trip {
	const radius, substeps = 6371000.0, 10
	random := rand.New(rand.NewPCG(seed, 1))
	up := r3.Vec{X: math.Cos(lat*degree) * math.Cos(lon*degree), Y: math.Cos(lat*degree) * math.Sin(lon*degree), Z: math.Sin(lat * degree)}
	east := r3.Vec{X: -math.Sin(lon * degree), Y: math.Cos(lon * degree)}
	velocity := r3.Add(r3.Scale(speed*math.Sin(bearing*degree), east), r3.Scale(speed*math.Cos(bearing*degree), r3.Cross(up, east)))
	sideways := func(sd float64) r3.Vec {
		v := r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
		return r3.Scale(sd, r3.Sub(v, r3.Scale(r3.Dot(v, up), up)))
	}
	made := trip{Fixes: Fixes{Lengths: []int{rows}}}
	for row := range rows {
		lat, lon := degreesOf(up)
		seenLat, seenLon := degreesOf(r3.Add(up, sideways(noise.Scatter/radius)))
		nextLat, nextLon := degreesOf(r3.Add(up, r3.Scale(1/radius, velocity)))
		made.lat, made.lon = append(made.lat, lat), append(made.lon, lon)
		made.speed = append(made.speed, metresApart(lat, lon, nextLat, nextLon))
		made.Times, made.Lat, made.Lon = append(made.Times, step*float64(row)), append(made.Lat, seenLat), append(made.Lon, seenLon)
		for range substeps {
			velocity = r3.Add(velocity, sideways(noise.Agility*math.Sqrt(step/substeps)))
			turn := r3.NewRotation(r3.Norm(velocity)*step/substeps/radius, r3.Cross(up, velocity))
			up, velocity = turn.Rotate(up), turn.Rotate(velocity)
		}
	}
	return made
}

func smooth(t *testing.T, fixes Fixes) *Result {
	t.Helper()
	result, err := Smooth(t.Context(), fixes, &Options{Device: "go", Accuracy: 1e-3}) // the simulations have no slow error
	if err != nil && !errors.Is(err, smoothers.ErrSomeSeries) {
		t.Fatal(err)
	}
	return result
}

// errors returns the root mean square and the worst distance from the truth.
func (made trip) errors(r *Result) (rms, worst float64) {
	for row := range made.lat {
		off := metresApart(made.lat[row], made.lon[row], r.Lat[row], r.Lon[row])
		rms, worst = rms+off*off, max(worst, off)
	}
	return math.Sqrt(rms / float64(len(made.lat))), worst
}

func within(got, want, factor float64) bool { return got > want/factor && got < want*factor }

func TestAnywhereOnEarth(t *testing.T) {
	walk, flight := Noise{Scatter: 5, Agility: 0.1}, Noise{Scatter: 30, Agility: 0.05}
	for name, c := range map[string]struct {
		trip  trip
		noise Noise
	}{
		"a walk":               {simulate(1, 47, 11, 30, 1.5, 2, 1000, walk), walk},
		"across the date line": {simulate(2, -17, 179.95, 90, 10, 2, 1000, walk), walk},
		"from the south pole":  {simulate(3, -90, 0, 0, 0.5, 2, 1000, walk), walk},
		"over the north pole":  {simulate(4, 89.99, 20, 0, 20, 2, 1000, walk), walk},
		"half round the world": {simulate(5, 60, 140, 20, 900, 20, 1000, flight), flight},
	} {
		t.Run(name, func(t *testing.T) {
			r := smooth(t, c.trip.Fixes)
			report := r.Tracks[0]
			if !within(report.Position.Scatter, c.noise.Scatter, 1.1) || !within(report.Position.Agility, c.noise.Agility, 1.25) || report.Outliers > 0 || report.Err != nil {
				t.Errorf("the report is %+v", report)
			}
			var position, speed float64
			for row := range r.Lat {
				position += math.Pow(metresApart(c.trip.lat[row], c.trip.lon[row], r.Lat[row], r.Lon[row])/math.Hypot(r.NorthSD[row], r.EastSD[row]), 2)
				off := (r.Speed[row] - c.trip.speed[row]) / r.SpeedSD[row]
				speed += off * off
			}
			rms, _ := c.trip.errors(r)
			if rms > 0.7*c.noise.Scatter || !within(position, 1000, 1.35) || !within(speed, 1000, 1.35) {
				t.Errorf("the error is %.2f m; the squared errors in standard deviations sum to %.0f and %.0f: %+v", rms, position, speed, report)
			}
		})
	}
}

func TestFaultsDoNotSpoilTheResult(t *testing.T) {
	noise := Noise{Scatter: 4, Agility: 0.3}
	nullIsland := func(first, end int) func(f Fixes) {
		return func(f Fixes) { clear(f.Lat[first:end]); clear(f.Lon[first:end]) }
	}
	for name, spoil := range map[string]func(f Fixes){
		"one wild fix":   func(f Fixes) { f.Lon[200] = 54.83 },
		"a wild start":   func(f Fixes) { f.Lon[0] += 0.1; f.Lon[1] += 0.1 },
		"a wild end":     func(f Fixes) { f.Lat[499] -= 1 },
		"no fix at once": nullIsland(0, 3),
		"a lost fix":     nullIsland(300, 306),
		"a burst": func(f Fixes) {
			for row := 100; row < 108; row++ {
				f.Lat[row] += 0.003
			}
		},
		"one in twelve": func(f Fixes) {
			random := rand.New(rand.NewPCG(2, 2))
			for row := range f.Lat {
				if random.IntN(12) == 0 {
					f.Lat[row] += random.NormFloat64() * math.Pow(10, -3+2*random.Float64())
				}
			}
		},
		"stale fixes": func(f Fixes) {
			for row := 1; row < len(f.Lat); row++ {
				if row%50 >= 45 || row%50 == 20 {
					f.Lat[row], f.Lon[row] = f.Lat[row-1], f.Lon[row-1]
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			made := simulate(6, 50, -1, 70, 25, 1, 500, noise)
			spoil(made.Fixes)
			r := smooth(t, made.Fixes)
			if rms, worst := made.errors(r); rms > 3 || worst > 15 || !within(r.Tracks[0].Position.Scatter, noise.Scatter, 1.25) {
				t.Errorf("the errors are %.1f m and at worst %.1f m: %+v", rms, worst, r.Tracks[0])
			}
		})
	}
}

// northwards returns a track whose distance in metres is a function of the second.
func northwards(rows int, scatter float64, metres func(second float64) float64) trip {
	const metresPerDegree = 110574.0
	random := rand.New(rand.NewPCG(3, 3))
	made := trip{Fixes: Fixes{Lengths: []int{rows}}, lon: make([]float64, rows)}
	for row := range rows {
		lat := metres(float64(row)) / metresPerDegree
		made.Times, made.lat = append(made.Times, float64(row)), append(made.lat, lat)
		made.Lat = append(made.Lat, lat+scatter*random.NormFloat64()/metresPerDegree)
		made.Lon = append(made.Lon, scatter*random.NormFloat64()/metresPerDegree)
	}
	return made
}

func TestRealMovesAreKept(t *testing.T) {
	for name, metres := range map[string]func(float64) float64{
		"a U-turn":       func(s float64) float64 { return 15 * math.Hypot(s-1000, 3) },
		"a sudden start": func(s float64) float64 { return 10 * (math.Hypot(s-1000, 4) + s - 1000) },
		"a leap":         func(s float64) float64 { return 2*s + 5000*math.Floor(s/1000) },
	} {
		made := northwards(2000, 1, metres)
		r := smooth(t, made.Fixes)
		if _, worst := made.errors(r); worst > 5 || r.Tracks[0].Outliers > 0 {
			t.Errorf("%s is missed by %.1f m: %+v", name, worst, r.Tracks[0])
		}
	}
}

func TestAnOutingIsNotTakenForScatter(t *testing.T) {
	// A moored ship reports every three minutes, and every half minute under way.
	outing := []float64{10, 50, 150, 450, 800, 1100, 1250, 1100, 750, 400, 200}
	made := northwards(28+len(outing), 1, func(row float64) float64 {
		if row < 28 {
			return 0
		}
		return outing[int(row)-28]
	})
	for row := range made.Times {
		made.Times[row] = float64(180*min(row, 27) + 30*max(row-27, 0))
	}
	if _, worst := made.errors(smooth(t, made.Fixes)); worst > 10 {
		t.Errorf("the outing is missed by %.0f m", worst)
	}
}

func TestAStopIsNotStale(t *testing.T) {
	made := northwards(300, 0.5, func(s float64) float64 { return 1.5 * (min(s, 100) + max(s-200, 0)) })
	for row := 101; row <= 200; row++ {
		made.Lat[row], made.Lon[row] = made.Lat[100], made.Lon[100]
	}
	if r := smooth(t, made.Fixes); r.Tracks[0].Stale > 0 || r.Speed[150] > 0.01 || !within(r.Speed[50], 1.5, 1.3) {
		t.Errorf("the speeds are %v and %v: %+v", r.Speed[50], r.Speed[150], r.Tracks[0])
	}
}

func TestHeightIsSmoothedApart(t *testing.T) {
	made := simulate(7, 45, 14, 0, 1, 1, 400, Noise{Scatter: 3, Agility: 0.1})
	random := rand.New(rand.NewPCG(4, 4))
	for row := range made.Times {
		made.Height = append(made.Height, 500+0.2*float64(row)+2*random.NormFloat64())
	}
	made.Height[100], made.Height[200], made.Lat[300] = 6000, math.NaN(), math.NaN()
	r := smooth(t, made.Fixes)
	for row, height := range r.Height {
		if !(math.Abs(height-500-0.2*float64(row)) < 1) {
			t.Fatalf("row %d is at %v m", row, height)
		}
	}
	if r.HeightWeight[100] != 0 || r.Weight[100] < 0.3 || !math.IsNaN(r.HeightWeight[200]) || !math.IsNaN(r.Weight[300]) {
		t.Errorf("the weights are %v, %v, %v and %v", r.HeightWeight[100], r.Weight[100], r.HeightWeight[200], r.Weight[300])
	}
}

func TestShortTracks(t *testing.T) {
	nan := math.NaN()
	r := smooth(t, Fixes{
		Lengths: []int{1, 2, 1, 3, 12},
		Times:   []float64{5, 0, 100, 0, 7, 7, 7, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11},
		Lat:     slices.Concat([]float64{10, 0, 0, nan, 20, 20, 20}, slices.Repeat([]float64{30}, 12)),
		Lon:     slices.Concat([]float64{350, 0, 0.01, 1, 2, 2, 2}, slices.Repeat([]float64{3}, 6), []float64{4}, slices.Repeat([]float64{3}, 5)),
	})
	if math.Abs(r.Lon[0]+10) > 1e-9 || !math.IsNaN(r.Speed[0]) || !within(r.NorthSD[0], usualNoise.Scatter, 1.2) {
		t.Errorf("one fix gives %v ± %v m at %v m/s", r.Lon[0], r.NorthSD[0], r.Speed[0])
	}
	if !within(r.Speed[1], 11.132, 1.001) {
		t.Errorf("two fixes give %v m/s", r.Speed[1])
	}
	if _, ok := errors.AsType[*core.DataError](r.Tracks[2].Err); !ok || r.Tracks[3].Stale != 2 || r.Tracks[3].Err != nil {
		t.Errorf("the reports are %+v", r.Tracks)
	}
	if off := metresApart(30, 3, r.Lat[13], r.Lon[13]); !(off < 0.1) {
		t.Errorf("an outlier moves a mooring by %v m", off)
	}
}

func TestAPauseStaysPut(t *testing.T) {
	made := northwards(61, 1, func(row float64) float64 { return 3 * (30 - math.Abs(row-30)) })
	for row := range made.Times {
		made.Times[row] = float64(2*row + 1800*min(max(row-29, 0), 2))
	}
	made.Lat[30], made.Lon[30] = math.NaN(), math.NaN()
	// A velocity that was kept would put the middle of the hour over a kilometre away.
	r := smooth(t, made.Fixes)
	if _, worst := made.errors(r); worst > 10 || r.Speed[30] > 0.1 || r.NorthSD[30] < 10*r.NorthSD[29] {
		t.Errorf("the path strays by %.0f m, and in the pause goes at %v m/s within %v m", worst, r.Speed[30], r.NorthSD[30])
	}
}

// forager draws a velocity that is forgotten in an hour, in steps of a minute, and keeps a fix every so many.
func forager(rows, minutes int) trip {
	const metresPerDegree, memory, speed = 110574.0, 3600, 0.3
	random := rand.New(rand.NewPCG(5, 5))
	var made trip
	var at, velocity complex128
	for minute := range rows * minutes {
		kept := math.Exp(-60.0 / memory)
		velocity = complex(kept, 0)*velocity + complex(speed*math.Sqrt(1-kept*kept), 0)*complex(random.NormFloat64(), random.NormFloat64())
		if at += 60 * velocity; minute%minutes == 0 {
			made.Times, made.lat, made.lon = append(made.Times, float64(60*minute)), append(made.lat, imag(at)/metresPerDegree), append(made.lon, real(at)/metresPerDegree)
		}
	}
	made.Lat, made.Lon = slices.Clone(made.lat), slices.Clone(made.lon)
	return made
}

func TestTheMemoryIsFitted(t *testing.T) {
	if noise := smooth(t, forager(2000, 20).Fixes).Tracks[0].Position; !within(noise.Memory, 3600, 1.25) {
		t.Errorf("the noise is %+v", noise)
	}
}

func TestEllipsesAreHeeded(t *testing.T) {
	const metresPerDegree = 110574.0
	made, random := forager(600, 10), rand.New(rand.NewPCG(6, 6))
	var ellipses []Ellipse
	for row := range made.Times {
		e := Ellipse{Major: 1000 + 3000*random.Float64(), Minor: 50, Bearing: 180 * random.Float64()}
		along, across := e.Major*random.NormFloat64(), e.Minor*random.NormFloat64()
		sin, cos := math.Sincos(e.Bearing * degree)
		made.Lat[row], made.Lon[row] = made.Lat[row]+(along*cos-across*sin)/metresPerDegree, made.Lon[row]+(along*sin+across*cos)/metresPerDegree
		ellipses = append(ellipses, e)
	}
	blind, _ := made.errors(smooth(t, made.Fixes))
	made.Ellipses = ellipses
	r, squares := smooth(t, made.Fixes), 0.0
	for row := range r.Lat {
		north, east := (r.Lat[row]-made.lat[row])*metresPerDegree/r.NorthSD[row], (r.Lon[row]-made.lon[row])*metresPerDegree/r.EastSD[row]
		squares += north*north + east*east
	}
	if rms, _ := made.errors(r); rms > blind/3 || !within(squares, 1200, 1.35) {
		t.Errorf("the error is %.0f m, and %.0f m without the ellipses; its squares in standard deviations sum to %.0f", rms, blind, squares)
	}
}

func TestTheSlowErrorIsIncluded(t *testing.T) {
	made := northwards(200, 0.01, func(s float64) float64 { return 10 * s })
	levels := slices.Concat(slices.Repeat([]float64{2}, 150), slices.Repeat([]float64{6}, 50))
	for name, c := range map[string]struct {
		accuracy, hdop []float64
		// The last two are the accuracies expected in the first part and in the second.
		stated, early, late float64
	}{
		"by default": {nil, nil, 0, 4, 4}, "as stated": {nil, nil, 1, 1, 1}, "from a column": {levels, nil, 0, 2, 6},
		"from HDOP": {nil, levels, 0, 8, 24}, "from both": {nil, levels, 1, 1, 3},
	} {
		made.Accuracy, made.HDOP = c.accuracy, c.hdop
		r, err := Smooth(t.Context(), made.Fixes, &Options{Device: "go", Accuracy: c.stated})
		if err != nil {
			t.Fatal(err)
		}
		if early, late := math.Hypot(r.NorthSD[70], r.EastSD[70]), math.Hypot(r.NorthSD[180], r.EastSD[180]); !within(early, c.early, 1.01) || !within(late, c.late, 1.01) {
			t.Errorf("%s, the accuracies are %v and %v", name, early, late)
		}
	}
}

func TestPoorFixesCountForLess(t *testing.T) {
	made, random := northwards(600, 1, func(s float64) float64 { return 2 * s }), rand.New(rand.NewPCG(7, 7))
	accuracies := slices.Repeat([]float64{3}, 600)
	for row := range made.Times {
		if row%5 < 2 {
			made.Lon[row], accuracies[row] = made.Lon[row]+6e-5*random.NormFloat64(), 20
		}
	}
	blind, _ := made.errors(smooth(t, made.Fixes))
	made.Accuracy = accuracies
	if rms, _ := made.errors(smooth(t, made.Fixes)); rms > 0.7*blind {
		t.Errorf("the error is %.2f m, and %.2f m without the accuracies", rms, blind)
	}
}

func TestBadFixesAreRefused(t *testing.T) {
	two := []float64{0, 1}
	for want, fixes := range map[string]Fixes{
		"0 times": {}, "Lon": {Times: two, Lat: two}, "91 is not possible": {Times: two, Lat: []float64{0, 91}, Lon: two},
		"backwards": {Times: []float64{1, 0}, Lat: two, Lon: two}, "add up to 1": {Times: two, Lat: two, Lon: two, Lengths: []int{1}},
	} {
		_, err := Smooth(t.Context(), fixes, nil)
		if _, ok := errors.AsType[*core.DataError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
