package track_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/bucy-go/bucy/track"
)

func ExampleSmooth() {
	// A row with only a time gets an estimate there.
	fixes := track.Fixes{
		Times: []float64{0, 60, 90, 120},
		Lat:   []float64{46.2000, 46.2010, math.NaN(), 46.2020},
		Lon:   []float64{7.3, 7.3, math.NaN(), 7.3},
	}
	result, err := track.Smooth(context.Background(), fixes, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f° north, at %.1f m/s\n", result.Lat[2], result.Speed[2])
	// Output: 46.2015° north, at 1.9 m/s
}
