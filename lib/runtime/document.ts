import { keepAside } from "./aside";
import type { Courier } from "./courier";
import { FORMAT, pack, refuseNewerFormat, unpack } from "./envelope";
import type { Store, StoredItem } from "./store";

/** An item that holds one JSON value, as this invocation last saw it. */
export class Document<T> {
  value: T | undefined;
  private writeId: string | undefined;

  private constructor(
    private readonly store: Store,
    private readonly pk: string,
  ) {}

  /** Reads them in one call. With a courier, a damaged one is kept aside, reported and then empty; without, it throws. */
  static async read<Values extends unknown[]>(
    store: Store,
    pks: { [Place in keyof Values]: string },
    courier?: Courier,
  ): Promise<{ [Place in keyof Values]: Document<Values[Place]> }> {
    const items = await store.read(pks);
    const documents = pks.map((pk) => new Document(store, pk));
    for (const document of documents) {
      const item = items.get(document.pk);
      if (item) await document.load(item, courier);
    }
    return documents as { [Place in keyof Values]: Document<Values[Place]> };
  }

  /** False if someone else has written it since. */
  async replace(value: T): Promise<boolean> {
    const writeId = await this.store.write(
      { pk: this.pk, format: FORMAT, body: pack(JSON.stringify(value)) },
      this.writeId,
    );
    if (writeId === undefined) return false;
    this.value = value;
    this.writeId = writeId;
    return true;
  }

  private async load(item: StoredItem, courier: Courier | undefined): Promise<void> {
    refuseNewerFormat(item);
    this.writeId = item.writeId;
    try {
      this.value = JSON.parse(unpack(item.body).toString()) as T;
    } catch (error) {
      if (!courier) throw new Error(`the stored item ${item.pk} cannot be read`, { cause: error });
      await courier.announce([await keepAside(this.store, item, error)]);
    }
  }
}
