package command

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func drawnAt(t *testing.T, s sheet, row, count int) []float64 {
	t.Helper()
	var draws []float64
	for _, cell := range s.rows[row][len(s.header)-count:] {
		draw, err := strconv.ParseFloat(cell, 64)
		must(t, err)
		draws = append(draws, draw)
	}
	return draws
}

func TestSamplesHaveThePosteriorMoments(t *testing.T) {
	enterExamples(t)
	writeFile(t, "walk.csv", "t,z\n0,1\n1,3\n2,\n3,2\n")
	// The posterior's precision is the path's Laplacian plus 1 for each sample.
	var covariance mat.Dense
	must(t, covariance.Inverse(mat.NewDense(4, 4, []float64{2, -1, 0, 0, -1, 3, -1, 0, 0, -1, 2, -1, 0, 0, -1, 2})))
	var mean mat.VecDense
	mean.MulVec(&covariance, mat.NewVecDense(4, []float64{1, 3, 0, 2}))

	const count = 4000
	got := bucy(t, fmt.Sprintf("smooth random-walk walk.csv --samples %d --seed 5", count))
	sameTexts(t, got.header[3:5], "level_sample1", "level_sample2")
	for i := range 4 {
		draws := drawnAt(t, got, i, count)
		near(t, "mean", stat.Mean(draws, nil), mean.AtVec(i), 4*math.Sqrt(covariance.At(i, i)/count))
		for j := i; j < min(i+2, 4); j++ {
			want := covariance.At(i, j)
			spread := math.Sqrt((covariance.At(i, i)*covariance.At(j, j) + want*want) / count)
			near(t, "covariance", stat.Covariance(draws, drawnAt(t, got, j, count), nil), want, 4*spread)
		}
	}
}

func TestSamplesFollowTheSeedAndDifferBetweenSeries(t *testing.T) {
	enterExamples(t)
	writeFile(t, "twins.csv", "t,id,z\n0,a,1\n0,b,1\n")
	draw := func(seed string) []string {
		return bucy(t, "smooth random-walk twins.csv --by id --samples 1 --seed "+seed).texts(t, "level_sample1")
	}
	first := draw("1")
	sameTexts(t, draw("1"), first...)
	if first[0] == first[1] || first[0] == draw("2")[0] {
		t.Errorf("draws repeat: %v", first)
	}
}
