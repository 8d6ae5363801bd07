// Package track smooths latitudes, longitudes and heights with no model from the user.
//
// Each track is screened for stale fixes and gross outliers, and rolled out on a plane. A
// velocity that changes at random and is slowly forgotten is fitted to what is left, and a robust
// smoother discounts the lesser outliers. The height goes through the same steps apart.
//
// Standard deviations include the receiver's slow error, which moves neighbouring fixes
// together, so that they cannot show it. Bad input is a *core.DataError or *core.OptionError.
package track
