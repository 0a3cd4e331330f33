// All streams share one kernel. A stream's state and history stay in it until another stream needs it, and only then
// are copied out. So a lone stream copies nothing, and an abandoned one needs no cleanup.

import { type Bytes, NO_BYTES } from "../base/bytes.ts";
import {
  HISTORY_SIZE,
  HISTORY_START,
  type InflateKernel,
  OUT,
  OUTPUT_SIZE,
  PHASE,
  PROGRESS,
} from "../kernels/inflate/contract.ts";

/** The stream whose state is in the kernel now. */
let current: WorkspaceOwner | undefined;

/** One stream's claim on the kernel's workspace, and its saved state while another stream is using the kernel. */
export class WorkspaceOwner {
  readonly #kernel: InflateKernel;
  /** Whether a deflate stream is under way. Between gzip members there is no state to save. */
  #active = false;
  #state: Int32Array | undefined;
  /** Holds the saved history at its start. */
  #history: Bytes = NO_BYTES;

  constructor(kernel: InflateKernel) {
    this.#kernel = kernel;
  }

  /** Loads this stream's state into the kernel, with room for `outputSize` bytes after its history. */
  acquire(outputSize: number): void {
    const { bytes, state, output } = this.#kernel;
    if (current === this) {
      if (state[OUT] + outputSize <= output + OUTPUT_SIZE) return;
      bytes.copyWithin(output, this.#historyStart(), state[OUT]);
    } else {
      if (current) current.#save();
      current = this;
      if (this.#active && this.#state) {
        state.set(this.#state);
        bytes.set(this.#history, output);
        this.#kernel.loadCodes();
      } else state[HISTORY_START] = state[OUT];
    }
    state[OUT] += output - this.#historyStart();
    state[HISTORY_START] = output;
  }

  #save(): void {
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
