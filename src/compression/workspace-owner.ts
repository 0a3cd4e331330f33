// All streams share one kernel. A stream's state and history stay in it until another stream needs it, and only
// then are copied out. So a lone stream copies nothing, and an abandoned one is ordinary garbage.

import { type Bytes, NO_BYTES } from "../base/bytes.ts";
import {
  HISTORY_SIZE,
  HISTORY_START,
  type InflateKernel,
  OUT,
  OUTPUT_SIZE,
  PHASE,
  PROGRESS,
} from "../kernels/inflate-contract.ts";

export class WorkspaceOwner {
  readonly #kernel: InflateKernel;
  /** Whether a deflate stream is under way. Between two, there is nothing to keep. */
  #active = false;
  #state: Int32Array | undefined;
  /** Holds the saved history at its start. */
  #history: Bytes = NO_BYTES;

  constructor(kernel: InflateKernel) {
    this.#kernel = kernel;
  }

  /** Puts this stream in the kernel, with room for `outputSize` bytes after its history. */
  moveIn(outputSize: number): void {
    const kernel = this.#kernel;
    const { bytes, state, output } = kernel;
    if (kernel.tenant === this) {
      if (state[OUT] + outputSize <= output + OUTPUT_SIZE) return;
      bytes.copyWithin(output, this.#historyStart(), state[OUT]);
    } else {
      kernel.tenant?.moveOut();
      kernel.tenant = this;
      if (this.#active && this.#state) {
        state.set(this.#state);
        bytes.set(this.#history, output);
        kernel.loadCodes();
      } else state[HISTORY_START] = state[OUT];
    }
    state[OUT] += output - this.#historyStart();
    state[HISTORY_START] = output;
  }

  moveOut(): void {
    if (!this.#active) return;
    const { bytes, state } = this.#kernel;
    const history = bytes.subarray(this.#historyStart(), state[OUT]);
    if (history.length > this.#history.length) {
      this.#history = new Uint8Array(Math.min(2 * history.length, HISTORY_SIZE));
    }
    this.#history.set(history);
    this.#state ??= new Int32Array(state.length);
    this.#state.set(state);
  }

  /** Starts a deflate stream, whose matches may reach only `historySize` bytes back from here. */
  begin(historySize: number): void {
    const { state } = this.#kernel;
    state[PHASE] = state[PROGRESS] = 0;
    state[HISTORY_START] = state[OUT] - historySize;
    this.#active = true;
  }

  finish(): void {
    this.#active = false;
    this.#history = NO_BYTES;
  }

  #historyStart(): number {
    const { state } = this.#kernel;
    return Math.max(state[HISTORY_START], state[OUT] - HISTORY_SIZE);
  }
}
