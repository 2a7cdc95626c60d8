#include <fftw3.h>
#include <gnuradio/issac/filter_bank.h>

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

#include "simd.h"

namespace gr::issac {
namespace {

// An FFT of four times the taps wastes a quarter on overlap. Longer ones leave the cache.
constexpr Index kSizeOverTaps = 4, kSmallestSize = 256;

// Rows of `size` samples, aligned for FFTW.
class Rows {
public:
    Rows(Index rows, Index size)
        : size_(size), data_(fftwf_alloc_complex(rows * size), &fftwf_free) {
        if (!data_) throw std::bad_alloc();
    }
    Sample* operator[](Index row) { return reinterpret_cast<Sample*>(data_.get()) + row * size_; }

private:
    Index size_;
    std::unique_ptr<fftwf_complex, decltype(&fftwf_free)> data_;
};

// An out-of-place FFT. Plans are estimated rather than measured, so that every run rounds alike.
class Fft {
public:
    Fft(Index size, int sign) {
        static std::mutex mutex;
        static std::map<std::pair<Index, int>, fftwf_plan> plans;
        const std::lock_guard<std::mutex> lock(mutex);
        // GNU Radio's blocks use the same planner from their own threads.
        if (plans.empty()) fftwf_make_planner_thread_safe();
        fftwf_plan& plan = plans[{size, sign}];
        if (!plan) {
            Rows rows(2, size);
            plan = fftwf_plan_dft_1d(int(size), cast(rows[0]), cast(rows[1]), sign, FFTW_ESTIMATE);
        }
        plan_ = plan;
    }
    void operator()(Sample* in, Sample* out) const {
        fftwf_execute_dft(plan_, cast(in), cast(out));
    }

private:
    static fftwf_complex* cast(Sample* data) { return reinterpret_cast<fftwf_complex*>(data); }
    fftwf_plan plan_;
};

// Copies `count` samples of one channel from `first` on.
ISSAC_VECTORISED void gather(const Strided<const Sample>& in, Index channel, Index first,
                             Index count, Sample* row) {
    const Index from = std::clamp<Index>(-first, 0, count);
    const Index to = std::clamp<Index>(in.length - first, from, count);
    const Index stride = in.time_stride, origin = channel * in.channel_stride + first * stride;
    const Sample* data = in.data;
    std::fill(row, row + from, Sample());
    if (stride == 1 && to > from) std::copy_n(data + (origin + from), to - from, row + from);
    for (Index n = from; stride != 1 && n < to; ++n)
        std::memcpy(static_cast<void*>(row + n), data + (origin + n * stride), sizeof(Sample));
    std::fill(row + to, row + count, Sample());
}

// sum[f] = Σ_k spectra[k, f]·responses[k, f], or with responses[k] alone if they are flat.
ISSAC_VECTORISED void sum_products(const Sample* spectra, const Sample* responses, bool is_flat,
                                   Index inputs, Index size, Sample* sum) {
    for (Index f = 0; f < size; f += 4) {
        Quad total = {}, spectrum, response;
        for (Index k = 0; k < inputs; ++k) {
            load(spectrum, spectra + k * size + f);
            if (is_flat) {
                scale(spectrum, responses[k]);
                total += spectrum;
            } else {
                load(response, responses + k * size + f);
                add_product(total, spectrum, response);
            }
        }
        save(sum + f, total);
    }
}

// early[n] += (share + n·slope)·(late[n] - early[n]).
ISSAC_VECTORISED void cross_fade(Sample* early, const Sample* late, float share, float slope,
                                 int count) {
    for (int n = 0; n < count; ++n) early[n] += (share + n * slope) * (late[n] - early[n]);
}

ISSAC_VECTORISED void apply_window(Sample* row, const float* window, Index size) {
    for (Index n = 0; n < size; ++n) row[n] *= window[n];
}

Index power_of_two(Index least) {
    Index size = 4;
    while (size < least) size *= 2;
    return size;
}

}  // namespace

void filter_bank(Strided<const Sample> in, const FilterTaps& taps, Index first,
                 Strided<Sample> out) {
    const Index inputs = in.channels, filters = out.channels * inputs, overlap = taps.length - 1;
    const bool is_flat = taps.length == 1;  // which needs no FFT
    const Index interval = taps.knots > 1 ? std::min(taps.step, out.length) : out.length;
    const Index size = power_of_two(
        std::min(std::max(kSizeOverTaps * taps.length, kSmallestSize), interval + overlap));
    const Fft forward(size, FFTW_FORWARD), backward(size, FFTW_BACKWARD);
    Rows spectra(inputs, size), work(3, size), responses(is_flat ? 1 : 2 * filters, size);

    // Two knots' frequency responses are kept, the even one first.
    Index prepared = 0;
    const auto responses_of = [&](Index knot, Index output) -> const Sample* {
        if (is_flat) return taps.data + knot * filters + output * inputs;
        for (; prepared <= knot; ++prepared) {
            for (Index filter = 0; filter < filters; ++filter) {
                const Sample* values = taps.data + (prepared * filters + filter) * taps.length;
                for (Index l = 0; l < taps.length; ++l) work[0][l] = values[l] / float(size);
                std::fill(work[0] + taps.length, work[0] + size, Sample());
                forward(work[0], responses[prepared % 2 * filters + filter]);
            }
        }
        return responses[knot % 2 * filters + output * inputs];
    };
    const auto filter_with = [&](Index knot, Index output, Sample* result) {
        const Sample* response = responses_of(knot, output);
        sum_products(spectra[0], response, is_flat, inputs, size, is_flat ? result : work[0]);
        if (!is_flat) backward(work[0], result);
    };

    for (Index done = 0; done < out.length;) {
        const Index knot = std::min(done / taps.step, taps.knots - 1);
        const bool fades = knot + 1 < taps.knots;
        const Index end = fades ? std::min((knot + 1) * taps.step, out.length) : out.length;
        const Index count = std::min(size - overlap, end - done);
        for (Index k = 0; k < inputs; ++k) {
            Sample* row = is_flat ? spectra[k] : work[0];
            gather(in, k, first + done - overlap, count + overlap, row);
            std::fill(row + count + overlap, row + size, Sample());
            if (!is_flat) forward(row, spectra[k]);
        }
        for (Index output = 0; output < out.channels; ++output) {
            Sample *early = work[1] + overlap, *late = work[2] + overlap;
            filter_with(knot, output, work[1]);
            if (fades) {
                filter_with(knot + 1, output, work[2]);
                const float slope = 1.f / taps.step;
                cross_fade(early, late, (done - knot * taps.step) * slope, slope, int(count));
            }
            Sample* to = out.data + output * out.channel_stride + done * out.time_stride;
            if (out.time_stride == 1) std::copy_n(early, count, to);
            for (Index n = 0; out.time_stride != 1 && n < count; ++n)
                to[n * out.time_stride] = early[n];
        }
        done += count;
    }
}

void short_time_spectra(Strided<const Sample> in, const Index* starts, Index frames,
                        const float* window, Index size, Sample* out) {
    const Fft forward(size, FFTW_FORWARD);
    Rows work(2, size);
    for (Index frame = 0; frame < frames; ++frame) {
        for (Index k = 0; k < in.channels; ++k, out += size) {
            gather(in, k, starts[frame], size, work[0]);
            apply_window(work[0], window, size);
            forward(work[0], work[1]);
            std::copy_n(work[1], size, out);
        }
    }
}

}  // namespace gr::issac
