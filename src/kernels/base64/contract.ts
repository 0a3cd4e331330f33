// What both base64 kernels do (RFC 4648). They take the standard and the URL-safe alphabet, and skip space, tab, CR and
// LF. An `=` drops the bits that are left over, so padded pieces may follow each other. It is invalid after a lone
// character, which is less than a byte.

/** The most input that a call takes. */
export const LARGEST_INPUT = 65536;

export interface Base64State {
  /** How much of its input the last call used. If that is not all, the next byte is invalid. */
  used: number;
  /** The low `count` bits of this are the start of the next byte. */
  bits: number;
  /** 0, 2, 4 or 6. */
  count: number;
}

/** Decodes up to the first invalid byte. The result is a view of the kernel's memory: copy it before the next call. */
export type Base64Kernel = (input: Uint8Array, state: Base64State) => Uint8Array;
