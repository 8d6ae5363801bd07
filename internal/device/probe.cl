// Each work-item applies every function to one pair of numbers. The first also tries what pairs of floats rely on.
#pragma OPENCL FP_CONTRACT OFF
kernel void probe(global const real *given, global real *found, int turns) {
    const int i = get_global_id(0);
    const real x = given[GIVEN + 2 * i], y = given[GIVEN + 2 * i + 1];
    global real *out = found + FOUND + i * FUNCTIONS;
    APPLY
    if (i > 0) return;
    const real near = given[0], square = given[1], least = given[2], large = given[3];
    found[0] = near * near - square;
    found[1] = fma(near, near, -square);
    found[2] = (near + large) - large;
    found[3] = least / 4 * given[4];
    real count = 0;
    for (int turn = 0; turn < turns; turn++) count += given[5];
    found[4] = count;
}
