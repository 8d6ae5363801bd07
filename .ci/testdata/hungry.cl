// Takes 8 KB of private memory that no compiler can spare, which shows that each one's report is understood.
kernel void bucy(global float *numbers, global const int *places) {
    float held[2048];
    for (int k = 0; k < 2048; k++) held[k] = numbers[k] * get_global_id(0);
    held[places[0]] = 0;
    numbers[get_global_id(0)] = held[places[1]];
}
