/** Something that was done and can be taken back. `using` undoes it at the end of the block. */
export interface Change extends Disposable {
  /** Takes the change back, in any order with others. A second call does nothing. */
  undo(): void;
}

export function changeOf(revert: () => void): Change {
  let undone = false;
  const undo = (): void => {
    if (undone) return;
    undone = true;
    revert();
  };
  return { undo, [Symbol.dispose]: undo };
}
