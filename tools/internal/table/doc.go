// Package table reads and writes the tables of the bucy command: delimited
// text as people save it, Parquet and GPX, any of them gzipped.
//
// Reading has two stages. A source turns its format into numbers and the text
// of each row's time. A Clock then turns that text into offsets from the first
// row, subtracting before it rounds. Whatever could be read in two ways is an
// *Error that names the line, the value and the flag that settles it.
package table
