// The scan works in place on levels. The items of a level are every stride-th
// element, counted from the end at which the scan starts.
typedef struct {
    uint count, stride;
    int reverse;
} scan_level;

#define SCAN_REVERSE 1
#define SCAN_SEGMENTED 2
#define SCAN_DOWN 4

// The element, within the range, that holds an item.
static uint scan_element(scan_level level, uint item) {
    uint distance = (item + 1) * level.stride - 1;
    return level.reverse ? level.count - 1 - distance : distance;
}
