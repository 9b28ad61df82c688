/** How a stack tells the approver of a rest: in memory, so that the approver's waiting is not what is measured. */
export class Mailboxes<T> {
  readonly #boxes = new Map<string, { letter: Promise<T>; post(letter: T): void }>();

  post(id: string, letter: T): void {
    this.#box(id).post(letter);
  }

  take(id: string): Promise<T> {
    return this.#box(id).letter.finally(() => this.#boxes.delete(id));
  }

  #box(id: string): { letter: Promise<T>; post(letter: T): void } {
    let post = (_letter: T): void => {};
    const letter = new Promise<T>((resolve) => {
      post = resolve;
    });
    const box = this.#boxes.get(id) ?? { letter, post };
    this.#boxes.set(id, box);
    return box;
  }
}
