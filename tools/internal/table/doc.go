// Package table reads and writes the tables of the bucy command: delimited
// text as people save it, workbooks, Parquet, JSON Lines and the formats of
// receivers, any of them gzipped.
//
// A survey of the header and the first rows finds the columns. A source turns
// its format into numbers and the text of each row's time. A Clock then turns
// that text into offsets from the first row, subtracting before it rounds.
// Whatever could be read in two ways is an
// *Error that names the line, the value and the flag that settles it.
package table
