package earth

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func TestRollingIsUndone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	lat, lon := []float64{90, 90, -90, 0, 0}, []float64{0, 77, 10, 0, 180}
	for range 200 {
		lat, lon = append(lat, 180*random.Float64()-90), append(lon, 360*random.Float64()-180)
	}
	rows := make([]int, len(lat))
	for row := range rows {
		rows[row] = row
	}
	points, contacts := Unroll(lat, lon, rows)
	for row := 1; row < len(lat); row++ {
		backLat, backLon := contacts[row-1].Locate(points[row])
		if off := r3.Norm(r3.Sub(Centred(lat[row], lon[row]), Centred(backLat, backLon))); !(off < 1e-4) {
			t.Errorf("row %d comes back %v m off", row, off)
		}
	}
}
