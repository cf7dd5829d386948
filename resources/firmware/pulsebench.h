/* The board's side of the Pulsebench wire protocol, version 1. See README.md beside this file.
 *
 * Portable C99 with no allocation and no C library. Call every function from one context, such as
 * the main loop, and none from an interrupt.
 */
#ifndef PULSEBENCH_H
#define PULSEBENCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PB_MAX_CHANNELS 16
#define PB_MAX_TEXT 100 /* bytes of the id, and of the firmware version; more are cut off */
#define PB_MAX_FRAME (5 + 255 + 4)

enum pb_flags { PB_DC_COUPLED = 1, PB_LEDS_PER_CHANNEL = 2, PB_SIMULATED = 4 };

/* LED currents are in 0.01 mA throughout. */
typedef struct {
    const char *id;
    const char *firmware;
    uint32_t rate_millihertz;  /* 20000 to 4000000 */
    uint8_t channels;          /* 1 to 16 */
    uint8_t adc_bits;          /* 8 to 24 */
    uint8_t acc_bits;          /* 0 for none, or 8 to 16 */
    uint8_t flags;             /* of pb_flags */
    uint16_t acc_counts_per_g; /* 0 for none */
    uint16_t led_max;          /* 0 if the current cannot be set */
    uint16_t led_step;
    uint16_t led_start;        /* set at power-on */

    /* Queue one whole frame, or drop it whole if there is no room. The bytes must be copied. */
    void (*send)(const uint8_t *frame, size_t length);
    /* Set one current for each channel; none is above led_max. On a hardware fault, change
     * nothing and return false. May be NULL if led_max is 0. */
    bool (*set_leds)(const uint16_t *currents);
} pb_config;

/* Its fields are private. */
typedef struct {
    const pb_config *config;
    uint32_t counter;
    uint16_t leds[PB_MAX_CHANNELS];
    uint16_t received;
    uint8_t row_bytes;
    uint8_t rows;
    uint8_t rows_per_frame; /* 0 while stopped */
    uint8_t in[PB_MAX_FRAME];
    uint8_t out[PB_MAX_FRAME];
} pb_board;

/* Sets the LEDs and announces the board. `config` must outlive it. Returns false if a value is
 * out of range or the LEDs cannot be set; the board must then not be used. */
bool pb_init(pb_board *board, const pb_config *config);

/* Pass on each byte from the host. Commands are obeyed and answered from within this call. */
void pb_receive(pb_board *board, uint8_t byte);

/* Call once every sample period, streaming or not. `acc` is x, y and z, or NULL if there is no
 * accelerometer. Values that do not fit their bits are clipped. */
void pb_sample(pb_board *board, const uint32_t *ppg, const int16_t *acc);

/* Account for sample periods that were missed, so that the host shows a gap. */
void pb_skip(pb_board *board, uint32_t periods);

#ifdef __cplusplus
}
#endif

#endif
