/* Sizes fixed at build time. They limit which settings are accepted, and never change a result. */
#ifndef UB_CAPACITY_H
#define UB_CAPACITY_H

#ifndef UB_MAX_CHANNELS
#define UB_MAX_CHANNELS 8
#endif

/* EEG frames that can wait for the camera at full channel count: 140 ms of lag at 1 kHz. */
#ifndef UB_MAX_DELAY_FRAMES
#define UB_MAX_DELAY_FRAMES 200
#endif

#define UB_DELAY_WORDS (UB_MAX_CHANNELS * UB_MAX_DELAY_FRAMES)
#define UB_MAX_TERMS 20
#define UB_MAX_KALMAN_TERMS 16 /* only lms has more */
#define UB_MAX_SOURCES 4       /* the eye's signals, or EOG references */
#define UB_MAX_TAPS 4
#define UB_LINE_FRAMES 128 /* a power of two above 48 ms at 2 kHz */
#define UB_TRACK_POINTS 32 /* a power of two above 77 ms of camera samples 3 ms apart */

#endif
