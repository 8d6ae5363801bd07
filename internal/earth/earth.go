// Package earth has the geometry of tracks on the WGS 84 ellipsoid.
package earth

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/spatial/r3"
)

// The WGS 84 ellipsoid.
const (
	equatorialRadius = 6378137.0
	flattening       = 1 / 298.257223563
	eccentricity2    = flattening * (2 - flattening)
	degree           = math.Pi / 180
)

// place is a point of the ellipsoid, held as the directions of its horizon so
// that poles and the date line are like anywhere else. A move from it is a
// complex number: metres east, plus i times metres north.
type place struct {
	up, east, north r3.Vec
	// eastRadius and northRadius are the radii of curvature.
	eastRadius, northRadius float64
}

func placeAt(lat, lon float64) place {
	sinLat, cosLat := math.Sincos(lat * degree)
	sinLon, cosLon := math.Sincos(lon * degree)
	squeeze := 1 - eccentricity2*sinLat*sinLat
	eastRadius := equatorialRadius / math.Sqrt(squeeze)
	return place{
		up:         r3.Vec{X: cosLat * cosLon, Y: cosLat * sinLon, Z: sinLat},
		east:       r3.Vec{X: -sinLon, Y: cosLon},
		north:      r3.Vec{X: -sinLat * cosLon, Y: -sinLat * sinLon, Z: cosLat},
		eastRadius: eastRadius, northRadius: eastRadius * (1 - eccentricity2) / squeeze,
	}
}

func degreesOf(up r3.Vec) (lat, lon float64) {
	return math.Atan2(up.Z, math.Hypot(up.X, up.Y)) / degree, math.Atan2(up.Y, up.X) / degree
}

// Centred returns Earth-centred coordinates in metres.
func Centred(lat, lon float64) r3.Vec {
	p := placeAt(lat, lon)
	v := r3.Scale(p.eastRadius, p.up)
	v.Z *= 1 - eccentricity2
	return v
}

// towards returns the move to another place.
func (p *place) towards(other *place) complex128 {
	change := r3.Sub(other.up, p.up)
	east, north := r3.Dot(change, p.east), r3.Dot(change, p.north)
	sine := math.Sqrt(east*east + north*north)
	angle := math.Atan2(sine, r3.Dot(other.up, p.up))
	if sine == 0 {
		return complex(0, angle*p.northRadius)
	}
	return complex(east*p.eastRadius*angle/sine, north*p.northRadius*angle/sine)
}

// after returns where a move ends. It undoes towards.
func (p *place) after(move complex128) (lat, lon float64) {
	east, north := real(move)/p.eastRadius, imag(move)/p.northRadius
	angle := math.Sqrt(east*east + north*north)
	if angle == 0 {
		return degreesOf(p.up)
	}
	sin, cos := math.Sincos(angle)
	sideways := r3.Add(r3.Scale(east, p.east), r3.Scale(north, p.north))
	return degreesOf(r3.Add(r3.Scale(cos, p.up), r3.Scale(sin/angle, sideways)))
}

// Contact is where the Earth touches a plane on which it is rolled along a
// track. Rolling keeps lengths and turns, so a great circle leaves a straight
// line and a linear model is as good over any distance as over a short one.
type Contact struct {
	lat, lon float64
	// at is the point of the plane, and Heading turns a move into the plane's axes.
	at, Heading complex128
}

// shortestRoll is the move, in metres, below which its direction is mostly rounding.
const shortestRoll = 1e-3

// rolled returns the contact after a move between two places, from c's to lat, lon.
func (c Contact) rolled(from, to *place, move complex128, lat, lon float64) Contact {
	step := c.Heading * move
	heading := -step / to.towards(from)
	return Contact{lat: lat, lon: lon, at: c.at + step, Heading: heading / complex(cmplx.Abs(heading), 0)}
}

// Unroll returns, for each of the rows, its point of the plane and the contact there.
func Unroll(lat, lon []float64, rows []int) (points []complex128, contacts []Contact) {
	points, contacts = make([]complex128, len(rows)), make([]Contact, len(rows))
	c := Contact{lat: lat[rows[0]], lon: lon[rows[0]], Heading: 1}
	from := placeAt(c.lat, c.lon)
	for i, row := range rows {
		to := placeAt(lat[row], lon[row])
		move := from.towards(&to)
		points[i] = c.at + c.Heading*move
		if cmplx.Abs(move) >= shortestRoll {
			c, from = c.rolled(&from, &to, move, lat[row], lon[row]), to
		}
		contacts[i] = c
	}
	return points, contacts
}

// Locate returns the latitude and longitude of a point of the plane.
func (c Contact) Locate(point complex128) (lat, lon float64) {
	from := placeAt(c.lat, c.lon)
	return from.after((point - c.at) * cmplx.Conj(c.Heading))
}

// Map projects places onto a plane, keeping their distance and direction from its centre.
type Map struct {
	// Lat and Lon are the centre.
	Lat, Lon float64
}

// MapOf returns a map whose centre is the middle of the places that are not NaN.
func MapOf(lat, lon []float64) Map {
	var sum r3.Vec
	for row := range lat {
		if !math.IsNaN(lat[row] + lon[row]) {
			sum = r3.Add(sum, placeAt(lat[row], lon[row]).up)
		}
	}
	var m Map
	m.Lat, m.Lon = degreesOf(sum)
	return m
}

// Project returns kilometres east and north of the centre.
func (m Map) Project(lat, lon []float64) (east, north []float64) {
	east, north = make([]float64, len(lat)), make([]float64, len(lat))
	centre := placeAt(m.Lat, m.Lon)
	for row := range lat {
		to := placeAt(lat[row], lon[row])
		move := centre.towards(&to)
		east[row], north[row] = real(move)/1000, imag(move)/1000
	}
	return east, north
}
