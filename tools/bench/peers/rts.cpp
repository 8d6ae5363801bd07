// A sequential Kalman filter and RTS smoother on fixed-size Eigen matrices.
//
//   rts INPUT OUTPUT RUNS
//
// INPUT holds native doubles: F, Q, H, R, m0, P0 (row-major), then the times,
// then the measurements. OUTPUT gets the means, then the standard deviations.
// The seconds of each run are printed. Compile with -DSTATES=n -DMEASUREMENTS=m,
// and -DWIENER_VELOCITY for that model's closed-form transition.
#include <Eigen/Dense>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <stdexcept>
#include <vector>

constexpr int N = STATES, M = MEASUREMENTS;
using Vector = Eigen::Matrix<double, N, 1>;
using Matrix = Eigen::Matrix<double, N, N>;
using Reading = Eigen::Matrix<double, M, 1>;

struct Problem {
    Matrix F, Q, P0;
    Eigen::Matrix<double, M, N> H;
    Eigen::Matrix<double, M, M> R;
    Vector m0;
    std::vector<double> times;
    std::vector<Reading> values;
};

#ifdef WIENER_VELOCITY
class Discretisation {
    double q;

public:
    explicit Discretisation(const Problem &p) : q(p.Q(N - 1, N - 1)) {}

    void step(double dt, Matrix &A, Matrix &C) const {
        A.setIdentity();
        C.setZero();
        for (int p = 0, v = N / 2; v < N; p++, v++) {
            A(p, v) = dt;
            C(p, p) = q / 3 * dt * dt * dt;
            C(p, v) = C(v, p) = q / 2 * dt * dt;
            C(v, v) = q * dt;
        }
    }
};
#else
// The transition and its covariance as power series in dt, summed to rounding.
// With the coefficients found once, a step needs no matrix product.
class Discretisation {
    std::vector<Matrix> a, c;

public:
    explicit Discretisation(const Problem &p) : a{Matrix::Identity()}, c{Matrix::Zero()} {
        double longest = 0;
        for (size_t k = 1; k < p.times.size(); k++)
            longest = std::max(longest, p.times[k] - p.times[k - 1]);
        if (p.F.norm() * longest > 1)
            throw std::runtime_error("a step is too long for the power series");
        a.push_back(p.F);
        c.push_back(p.Q);
        double power = 1;
        for (int k = 2; power * c.back().norm() > 1e-16 * p.Q.norm(); k++, power *= longest) {
            a.push_back(p.F * a.back() / k);
            c.push_back((p.F * c.back() + c.back() * p.F.transpose()) / k);
        }
    }

    void step(double dt, Matrix &A, Matrix &C) const {
        A = a.back();
        C = c.back();
        for (size_t k = a.size() - 1; k-- > 0;) {
            A = A * dt + a[k];
            C = C * dt + c[k];
        }
    }
};
#endif

// Returns B / S for a positive definite S.
template <int Size>
Eigen::Matrix<double, N, Size> divide(const Eigen::Matrix<double, N, Size> &B, const Eigen::Matrix<double, Size, Size> &S) {
    if constexpr (Size <= 4) // Eigen has closed forms, which beat a factorisation
        return B * S.inverse();
    else
        return S.llt().solve(B.transpose()).transpose();
}

class Smoother {
    std::vector<Matrix> filtered;

public:
    std::vector<Vector> means, sds;

    explicit Smoother(size_t rows) : filtered(rows), means(rows), sds(rows) {}

    void run(const Problem &p) {
        const Discretisation discretisation(p);
        const size_t rows = p.times.size();
        Matrix A, C, P = p.P0;
        Vector m = p.m0;
        for (size_t k = 0; k < rows; k++) {
            if (k > 0) {
                discretisation.step(p.times[k] - p.times[k - 1], A, C);
                m = A * m;
                P = A * P * A.transpose() + C;
            }
            const Eigen::Matrix<double, N, M> PH = P * p.H.transpose();
            const Eigen::Matrix<double, N, M> K = divide<M>(PH, p.H * PH + p.R);
            m += K * (p.values[k] - p.H * m);
            P.noalias() -= K * PH.transpose();
            P = (0.5 * (P + P.transpose())).eval();
            means[k] = m;
            filtered[k] = P;
        }
        sds[rows - 1] = P.diagonal().cwiseSqrt();
        for (size_t k = rows - 1; k-- > 0;) {
            discretisation.step(p.times[k + 1] - p.times[k], A, C);
            const Matrix cross = filtered[k] * A.transpose();
            const Matrix predicted = A * cross + C;
            const Matrix G = divide<N>(cross, predicted);
            m = means[k] + G * (m - A * means[k]);
            P = filtered[k] + G * (P - predicted) * G.transpose();
            means[k] = m;
            sds[k] = P.diagonal().cwiseSqrt();
        }
    }
};

template <class T> void read(std::istream &in, T *first, size_t count) {
    in.read(reinterpret_cast<char *>(first), count * sizeof(T));
}

template <class T> void readMatrix(std::istream &in, T &matrix) {
    for (int i = 0; i < matrix.rows(); i++)
        for (int j = 0; j < matrix.cols(); j++)
            read(in, &matrix(i, j), 1);
}

Problem readProblem(const char *path) {
    std::ifstream in(path, std::ios::binary | std::ios::ate);
    in.exceptions(std::ios::failbit);
    const std::streampos size = in.tellg();
    in.seekg(0);
    Problem p;
    readMatrix(in, p.F);
    readMatrix(in, p.Q);
    readMatrix(in, p.H);
    readMatrix(in, p.R);
    readMatrix(in, p.m0);
    readMatrix(in, p.P0);
    const size_t rows = (size - in.tellg()) / (sizeof(double) + sizeof(Reading));
    p.times.resize(rows);
    p.values.resize(rows);
    read(in, p.times.data(), rows);
    read(in, p.values.data(), rows);
    return p;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        std::fputs("usage: rts INPUT OUTPUT RUNS\n", stderr);
        return 2;
    }
    const Problem problem = readProblem(argv[1]);
    Smoother smoother(problem.times.size());
    smoother.run(problem); // touches the memory
    for (int run = std::atoi(argv[3]); run > 0; run--) {
        const auto start = std::chrono::steady_clock::now();
        smoother.run(problem);
        std::printf("%.9f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    std::ofstream out(argv[2], std::ios::binary);
    for (const auto *table : {&smoother.means, &smoother.sds})
        out.write(reinterpret_cast<const char *>(table->data()), table->size() * sizeof(Vector));
    out.close();
    return out ? 0 : 1;
}
