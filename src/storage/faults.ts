/** Called with a short description before each I/O operation that changes something. A test throws from it. */
export type FaultPoint = (operation: string) => void;

export const noFaults: FaultPoint = () => {};
