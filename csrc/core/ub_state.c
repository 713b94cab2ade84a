#include "ub_state.h"

#include "ub_learn.h"

/* One walk over the fields serves for measuring, saving, hashing, checking and loading. */
typedef struct {
    uint8_t *out;      /* or NULL */
    const uint8_t *in; /* or NULL */
    bool load;         /* store what is read; otherwise only check it */
    size_t size;       /* of `in` */
    size_t position;
    uint32_t hash;
    ub_error error;
} walker;

#define HASH_START 0x811C9DC5U
#define TIME_LIMIT_US UB_ONE(60)

static void fail(walker *w, ub_error error) {
    if (w->error == UB_OK) {
        w->error = error;
    }
}

static uint32_t word(walker *w, uint32_t value) {
    if (w->in != NULL && w->position + 4 > w->size) {
        fail(w, UB_ERROR_STATE_DAMAGED);
    } else if (w->in != NULL) {
        const uint8_t *b = w->in + w->position;
        value = (uint32_t)b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
    }
    for (unsigned i = 0; w->out != NULL && i < 4; i++) {
        w->out[w->position + i] = (uint8_t)(value >> 8 * i);
    }
    w->position += 4;
    const uint32_t mixed = (w->hash ^ value) * 0x9E3779B1U;
    w->hash = mixed << 13 | mixed >> 19;
    return value;
}

static void expect(walker *w, int32_t value, ub_error otherwise) {
    if (word(w, (uint32_t)value) != (uint32_t)value) {
        fail(w, otherwise);
    }
}

/* The limits keep a forged state from causing overflow. Returns a value within them. */
static int64_t checked(walker *w, int64_t value, int64_t low, int64_t high) {
    if (value < low || value > high) {
        UB_CHECK(w->in != NULL);
        fail(w, UB_ERROR_STATE_DAMAGED);
        return low;
    }
    return value;
}

static int32_t field32(walker *w, int32_t *field, int32_t low, int32_t high) {
    const uint32_t bits = word(w, w->in == NULL ? (uint32_t)*field : 0);
    const int32_t value = (int32_t)checked(w, (int32_t)bits, low, high);
    if (w->load) {
        *field = value;
    }
    return value;
}

static int64_t field64(walker *w, int64_t *field, int64_t low, int64_t high) {
    const uint64_t old = w->in == NULL ? (uint64_t)*field : 0;
    const uint32_t bottom = word(w, (uint32_t)old);
    const uint32_t top = word(w, (uint32_t)(old >> 32));
    const int64_t value = checked(w, ub_join((int32_t)top, bottom), low, high);
    if (w->load) {
        *field = value;
    }
    return value;
}

static void sized32(walker *w, int32_t *field, int32_t limit) { field32(w, field, -limit, limit); }
static void sized64(walker *w, int64_t *field, int64_t limit) { field64(w, field, -limit, limit); }

static void walk_header(walker *w, const ub_settings *settings) {
    expect(w, UB_STATE_MAGIC, UB_ERROR_STATE_DAMAGED);
    expect(w, UB_STATE_VERSION, UB_ERROR_STATE_VERSION);
#define UB_EXPECT(name, initial, lowest, highest)                                                  \
    expect(w, settings->name, UB_ERROR_STATE_SETTINGS);
    UB_SETTINGS_TABLE(UB_EXPECT)
#undef UB_EXPECT
    expect(w, settings->reference_count, UB_ERROR_STATE_SETTINGS);
    for (int32_t i = 0; i < settings->reference_count; i++) {
        expect(w, settings->references[i].plus, UB_ERROR_STATE_SETTINGS);
        expect(w, settings->references[i].minus, UB_ERROR_STATE_SETTINGS);
    }
}

static void walk_learnt(walker *w, ub_core *core) {
    ub_lid *lid = &core->eyes.lid;
    const int64_t scale = field64(w, &lid->scale_q12, 0, UB_ONE(39));
    if (scale > 0 && scale < UB_LID_SMALLEST_Q12) {
        fail(w, UB_ERROR_STATE_DAMAGED);
    }
    sized64(w, &lid->level_q12, UB_ONE(42));
    field64(w, &lid->jitter_q12, 0, UB_ONE(42));
    field32(w, &lid->age_us, 0, 1 << 30);
    field32(w, &lid->above_us, 0, 1 << 30);
    field32(w, &lid->below_us, 0, 1 << 30);

    field64(w, &core->lms_power_q56, 0, 45 * UB_ONE(56));
    const int32_t terms = core->plan.terms;
    const int32_t least_trust = core->settings.method == UB_METHOD_EYE ? 0 : 1 << 30;
    for (int32_t i = 0; i < terms && core->settings.method != UB_METHOD_LMS; i++) {
        for (int32_t j = 0; j <= i; j++) {
            sized64(w, &core->covariance.entry_q58[i][j], UB_ONE(58));
            if (w->load) {
                core->covariance.entry_q58[j][i] = core->covariance.entry_q58[i][j];
            }
        }
    }
    for (int32_t c = 0; c < core->settings.channels; c++) {
        for (int32_t i = 0; i < terms; i++) {
            field64(w, &core->weights.weight_q40[i][c], -UB_ONE(62), UB_ONE(62) - 1);
        }
        field64(w, &core->channels.spread_q16[c], 0, UB_ONE(40));
        sized64(w, &core->channels.agreement_q28[c], UB_ONE(60));
        field64(w, &core->channels.power_q28[c], 0, UB_ONE(60));
        field32(w, &core->weights.trust_q30[c], least_trust, 1 << 30);
    }
}

static void walk_point(walker *w, ub_point *point) {
    sized64(w, &point->time_us, TIME_LIMIT_US);
    sized32(w, &point->value_q28[0], UB_TERM_LIMIT_Q28);
    sized32(w, &point->value_q28[1], UB_TERM_LIMIT_Q28);
}

static void walk_track(walker *w, ub_track *track) {
    const int32_t count = field32(w, &track->count, 0, UB_TRACK_POINTS);
    for (int32_t i = 0; i < count; i++) {
        walk_point(w, ub_track_point(track, i));
    }
    walk_point(w, &track->anchor);
    walk_point(w, &track->coast);
    walk_point(w, &track->latest);
    field32(w, &track->started, 0, 1);
    field32(w, &track->dry, 0, 1);
    field32(w, &track->lost, 0, 1);
    field32(w, &track->trusted, 0, 1);
}

static void walk_sources(walker *w, ub_core *core) {
    walk_track(w, &core->eyes.gaze_track);
    walk_track(w, &core->eyes.lid_track);
    sized64(w, &core->eyes.last_sample_us, TIME_LIMIT_US);
    sized64(w, &core->eyes.loss_start_us, TIME_LIMIT_US);
    sized64(w, &core->eyes.gaze_resume_us, TIME_LIMIT_US);

    ub_sources *sources = &core->sources;
    for (int32_t ago = 0; ago <= core->plan.span_frames; ago++) {
        for (int source = 0; source < UB_MAX_SOURCES; source++) {
            sized32(w, &ub_sources_at(sources, ago)[source], UB_TERM_LIMIT_Q28);
        }
    }
    for (int source = 0; source < UB_MAX_SOURCES; source++) {
        field32(w, &sources->unsure_frames[source], 0, UB_LINE_FRAMES);
    }
    for (int i = 0; i < 4; i++) {
        sized64(w, &sources->lagging_q44[i], UB_TERM_LIMIT_Q44);
    }
    field32(w, &sources->gate_q28, 0, 1 << 28);
    for (int32_t i = 0; i < core->settings.reference_count; i++) {
        sized64(w, &sources->eog[i].swing_q44, UB_TERM_LIMIT_Q44);
        sized64(w, &sources->eog[i].slow_q44, UB_TERM_LIMIT_Q44);
        sized32(w, &sources->eog[i].previous, 1 << 24);
        field32(w, &sources->eog[i].had_previous, 0, 1);
    }
}

static void walk_windows(walker *w, ub_core *core) {
    const int32_t frames = core->plan.window_frames;
    const int32_t summed = field32(w, &core->window_position, 0, frames - 1);
    if (w->load) {
        core->windows.counted = (UINT32_C(1) << core->plan.terms) - 1;
    }
    field32(w, &core->unsure_now, 0, (1 << core->plan.terms) - 1);
    field32(w, &core->unsure_before, 0, (1 << core->plan.terms) - 1);
    for (int32_t i = 0; i < core->plan.terms; i++) {
        sized64(w, &core->windows.sum_q28[i], (int64_t)summed * UB_TERM_LIMIT_Q28);
        sized64(w, &core->windows.previous_sum_q28[i], (int64_t)frames * UB_TERM_LIMIT_Q28);
        sized64(w, &core->windows.filtered_q44[i], UB_ONE(46));
        field32(w, &core->windows.unsure_windows[i], 0, core->plan.long_loss_windows);
    }
    for (int32_t c = 0; c < core->settings.channels; c++) {
        sized32(w, &core->channels.sum[c], summed << 23);
        sized32(w, &core->channels.previous_sum[c], frames << 23);
        sized64(w, &core->channels.filtered_q16[c], UB_ONE(50));
        field32(w, &core->channels.holdoff_windows[c], 0, core->plan.holdoff_windows);
        sized32(w, &core->channels.origin[c], UB_COUNT_MAX);
    }
}

/* Oldest frame first, so that the words do not depend on where the ring happens to stand. */
static void walk_delay_line(walker *w, ub_core *core) {
    const int32_t length = core->plan.delay_words;
    const int32_t channels = core->settings.channels;
    const int32_t waiting = field32(w, &core->waiting_frames, 0, core->plan.delay_frames);
    for (int32_t ago = waiting; ago > 0; ago--) {
        int32_t *slot =
            &core->delay_line[(core->delay_position + length - ago * channels) % length];
        for (int32_t c = 0; c < channels; c++) {
            field32(w, &slot[c], -(1 << 24), (1 << 24) - 1);
        }
    }
}

static uint32_t walk(walker *w, ub_core *core) {
    ub_learn_settle(core);
    w->hash = HASH_START;
    walk_header(w, &core->settings);
    field32(w, &core->frozen, 0, 1);
    walk_learnt(w, core);
    field64(w, &core->now_us, 0, TIME_LIMIT_US / 2);
    walk_sources(w, core);
    walk_windows(w, core);
    walk_delay_line(w, core);
    const uint32_t hash = w->hash;
    expect(w, (int32_t)hash, UB_ERROR_STATE_DAMAGED);
    return hash;
}

size_t ub_state_save(ub_core *core, uint8_t *bytes, size_t capacity) {
    walker measure = {0};
    walk(&measure, core);
    if (measure.position <= capacity) {
        walk(&(walker){.out = bytes}, core);
    }
    return measure.position;
}

uint32_t ub_state_hash(ub_core *core) { return walk(&(walker){0}, core); }

ub_error ub_state_restore(ub_core *core, const uint8_t *bytes, size_t size) {
    if (bytes == NULL) {
        return UB_ERROR_STATE_DAMAGED;
    }
    walker check = {.in = bytes, .size = size};
    walk(&check, core);
    if (check.position != size) {
        fail(&check, UB_ERROR_STATE_DAMAGED);
    }
    if (check.error == UB_OK) {
        walk(&(walker){.in = bytes, .size = size, .load = true}, core);
    }
    return check.error;
}
