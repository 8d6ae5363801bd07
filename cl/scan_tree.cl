// Each work-item takes one group of radix items. Going up, it scans the group,
// whose last item then stands for it on the next level. Going down, it joins the
// finished item before the group to all but that last one.
kernel void scan_tree(global WORD *data, global const int *segments, int first, int count,
                      int flags, int stride, int radix, int begin) {
    scan_level level = {count, stride, flags & SCAN_REVERSE};
    data += (size_t)first * SCAN_WORDS;
    uint start = begin + get_global_id(0) * radix;
    uint end = min(start + radix - 1, level.count / level.stride);
    for (uint item = start; item < end; item++) {
        uint from = scan_element(level, (flags & SCAN_DOWN ? start : item) - 1);
        uint to = scan_element(level, item);
        if ((flags & SCAN_SEGMENTED) && segments[from] != segments[to])
            continue;
        global const WORD *left = data + (size_t)min(from, to) * SCAN_WORDS;
        global const WORD *right = data + (size_t)max(from, to) * SCAN_WORDS;
        global WORD *result = data + (size_t)to * SCAN_WORDS;
        WORD a[SCAN_WORDS], b[SCAN_WORDS], out[SCAN_WORDS];
        for (int w = 0; w < SCAN_WORDS; w++) {
            a[w] = left[w];
            b[w] = right[w];
        }
        combine(a, b, out);
        for (int w = 0; w < SCAN_WORDS; w++)
            result[w] = out[w];
    }
}
