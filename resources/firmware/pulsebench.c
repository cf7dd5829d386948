#include "pulsebench.h"

enum { SYNC_0 = 0xB5, SYNC_1 = 0xC3, VERSION = 1 };
enum { HEADER = 5, CRC_BYTES = 4, COUNTER_BYTES = 4, MAX_PAYLOAD = 255 };
enum { SAMPLES = 1, DESCRIPTION = 2, ACK = 3, DESCRIBE = 8, START = 9, STOP = 10, SET_LEDS = 11 };
enum { DONE = 0, UNKNOWN_COMMAND = 1, BAD_VALUE = 2, HARDWARE_FAULT = 3 };

/* Bit by bit, which needs no table. */
static uint32_t crc32_of(const uint8_t *data, size_t length)
{
    uint32_t crc = 0xFFFFFFFFu;
    while (length--) {
        crc ^= *data++;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc >> 1) ^ ((crc & 1u) ? 0xEDB88320u : 0u);
    }
    return ~crc;
}

static uint8_t *put(uint8_t *at, uint32_t value, int bytes)
{
    for (; bytes > 0; bytes--, value >>= 8)
        *at++ = (uint8_t)value;
    return at;
}

static uint32_t get(const uint8_t *at, int bytes)
{
    uint32_t value = 0;
    while (bytes--)
        value = (value << 8) | at[bytes];
    return value;
}

static uint8_t *put_text(uint8_t *at, const char *text)
{
    uint8_t length = 0;
    for (; text && length < PB_MAX_TEXT && text[length]; length++)
        at[1 + length] = (uint8_t)text[length];
    at[0] = length;
    return at + 1 + length;
}

/* Sending */

/* The payload lies in board->out after the header, and stops at `end`. */
static void send_frame(pb_board *board, int kind, uint8_t *end)
{
    uint8_t *frame = board->out;
    size_t size = (size_t)(end - frame);
    frame[0] = SYNC_0;
    frame[1] = SYNC_1;
    frame[2] = (uint8_t)((VERSION << 4) | kind);
    frame[3] = (uint8_t)(size - HEADER);
    frame[4] = (uint8_t)(frame[2] ^ frame[3] ^ 0xFF);
    put(end, crc32_of(frame + 2, size - 2), CRC_BYTES);
    board->config->send(frame, size + CRC_BYTES);
}

static uint8_t *next_row(pb_board *board)
{
    return board->out + HEADER + COUNTER_BYTES + board->rows * board->row_bytes;
}

static void send_rows(pb_board *board)
{
    if (board->rows == 0)
        return;
    put(board->out + HEADER, board->counter - board->rows, COUNTER_BYTES);
    send_frame(board, SAMPLES, next_row(board));
    board->rows = 0;
}

static void send_description(pb_board *board)
{
    const pb_config *config = board->config;
    uint8_t *at = put(board->out + HEADER, config->rate_millihertz, 4);
    *at++ = config->channels;
    *at++ = config->adc_bits;
    *at++ = config->acc_bits;
    *at++ = config->flags;
    at = put(at, config->acc_counts_per_g, 2);
    at = put(at, config->led_max, 2);
    at = put(at, config->led_step, 2);
    at = put_text(at, config->id);
    send_frame(board, DESCRIPTION, put_text(at, config->firmware));
}

static void send_ack(pb_board *board, uint8_t sequence, uint8_t result)
{
    uint8_t *at = board->out + HEADER;
    *at++ = sequence;
    *at++ = result;
    for (int i = 0; board->config->led_max && i < board->config->channels; i++)
        at = put(at, board->leds[i], 2);
    send_frame(board, ACK, at);
}

/* Commands */

static uint8_t start(pb_board *board, const uint8_t *arguments, int length)
{
    uint8_t most = (uint8_t)((MAX_PAYLOAD - COUNTER_BYTES) / board->row_bytes);
    if (length < 1 || arguments[0] == 0)
        return BAD_VALUE;
    board->rows_per_frame = arguments[0] < most ? arguments[0] : most;
    return DONE;
}

static uint8_t set_leds(pb_board *board, const uint8_t *arguments, int length)
{
    const pb_config *config = board->config;
    uint16_t wanted[PB_MAX_CHANNELS];
    if (config->led_max == 0 || length != 2 * config->channels)
        return BAD_VALUE;
    for (int i = 0; i < config->channels; i++) {
        wanted[i] = (uint16_t)get(arguments + 2 * i, 2);
        if (wanted[i] > config->led_max)
            return BAD_VALUE;
        if (!(config->flags & PB_LEDS_PER_CHANNEL) && wanted[i] != wanted[0])
            return BAD_VALUE;
    }
    if (!config->set_leds(wanted))
        return HARDWARE_FAULT;
    for (int i = 0; i < config->channels; i++)
        board->leds[i] = wanted[i];
    return DONE;
}

static void obey(pb_board *board, int kind, const uint8_t *payload, int length)
{
    uint8_t result = DONE;
    if (kind < DESCRIBE || length == 0)
        return; /* an echo of our own frame, or nothing to answer to */
    send_rows(board); /* they were sampled before the command, and the answer needs their buffer */
    switch (kind) {
    case DESCRIBE:
        send_description(board);
        break;
    case START:
        result = start(board, payload + 1, length - 1);
        break;
    case STOP:
        board->rows_per_frame = 0;
        break;
    case SET_LEDS:
        result = set_leds(board, payload + 1, length - 1);
        break;
    default:
        result = UNKNOWN_COMMAND;
    }
    send_ack(board, payload[0], result);
}

/* Deals with the front of board->in. Returns how many bytes are done with: 0 if more must come. */
static int take_frame(pb_board *board)
{
    const uint8_t *in = board->in;
    if (board->received < HEADER)
        return 0;
    if (in[0] != SYNC_0 || in[1] != SYNC_1 || (in[2] ^ in[3] ^ in[4]) != 0xFF)
        return 1;
    int end = HEADER + in[3];
    if (board->received < end + CRC_BYTES)
        return 0;
    if (get(in + end, CRC_BYTES) != crc32_of(in + 2, (size_t)end - 2))
        return 1;
    if ((in[2] >> 4) == VERSION)
        obey(board, in[2] & 0x0F, in + HEADER, in[3]);
    return end + CRC_BYTES;
}

void pb_receive(pb_board *board, uint8_t byte)
{
    int used;
    board->in[board->received++] = byte;
    while ((used = take_frame(board)) > 0) {
        board->received = (uint16_t)(board->received - used);
        for (int i = 0; i < board->received; i++)
            board->in[i] = board->in[i + used];
    }
}

/* Samples */

/* Appends the low `width` bits of `value`, most significant first. Returns the next position. */
static int pack(uint8_t *row, int position, uint32_t value, int width)
{
    for (; width--; position++) {
        if (position % 8 == 0)
            row[position / 8] = 0;
        if ((value >> width) & 1u)
            row[position / 8] |= (uint8_t)(0x80u >> (position % 8));
    }
    return position;
}

void pb_sample(pb_board *board, const uint32_t *ppg, const int16_t *acc)
{
    const pb_config *config = board->config;
    uint32_t top = ((uint32_t)1 << config->adc_bits) - 1;
    uint8_t *row = next_row(board);
    int position = 0;
    board->counter++;
    if (board->rows_per_frame == 0)
        return;
    for (int i = 0; i < config->channels; i++)
        position = pack(row, position, ppg[i] < top ? ppg[i] : top, config->adc_bits);
    for (int i = 0; config->acc_bits && i < 3; i++) {
        int32_t half = (int32_t)1 << (config->acc_bits - 1);
        int32_t value = acc ? acc[i] : 0;
        value = value < -half ? -half : value >= half ? half - 1 : value;
        position = pack(row, position, (uint32_t)value, config->acc_bits);
    }
    if (++board->rows == board->rows_per_frame)
        send_rows(board);
}

void pb_skip(pb_board *board, uint32_t periods)
{
    if (periods == 0)
        return;
    send_rows(board);
    board->counter += periods;
}

/* Starting */

static bool within(uint32_t value, uint32_t low, uint32_t high)
{
    return low <= value && value <= high;
}

static bool usable(const pb_config *c)
{
    bool acc = c->acc_bits == 0 || (within(c->acc_bits, 8, 16) && c->acc_counts_per_g > 0);
    bool leds = c->led_max == 0 ||
                (c->set_leds && within(c->led_step, 1, c->led_max) && c->led_start <= c->led_max);
    return c->send && acc && leds && within(c->rate_millihertz, 20000, 4000000) &&
           within(c->channels, 1, PB_MAX_CHANNELS) && within(c->adc_bits, 8, 24);
}

bool pb_init(pb_board *board, const pb_config *config)
{
    if (!usable(config))
        return false;
    board->config = config;
    board->counter = 0;
    board->received = 0;
    board->rows = board->rows_per_frame = 0;
    board->row_bytes = (uint8_t)((config->channels * config->adc_bits + 3 * config->acc_bits + 7) / 8);
    for (int i = 0; i < PB_MAX_CHANNELS; i++)
        board->leds[i] = config->led_start;
    if (config->led_max && !config->set_leds(board->leds))
        return false;
    send_description(board);
    return true;
}
