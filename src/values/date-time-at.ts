import { DateTime, FixedOffsetZone, Settings, type Zone } from "luxon";

/** What luxon's own factories pass to its constructor. */
const LuxonConstructor = DateTime as unknown as new (parts: {
  ts: number;
  zone: Zone;
  o: number;
  loc: unknown;
}) => DateTime;

let sharedLocale: unknown;
let settings: readonly unknown[] = [];

/**
 * Gives the very value that `DateTime.fromMillis` would, for an instant whose offset in minutes is known.
 * That method looks the offset up and builds a new locale each time, which is most of the cost of a record.
 */
export function dateTimeAt(instant: number, zone: Zone = FixedOffsetZone.utcInstance, offset = 0): DateTime {
  if (
    settings[0] !== Settings.defaultLocale ||
    settings[1] !== Settings.defaultNumberingSystem ||
    settings[2] !== Settings.defaultOutputCalendar ||
    settings[3] !== Settings.defaultWeekSettings
  ) {
    const { defaultLocale, defaultNumberingSystem, defaultOutputCalendar, defaultWeekSettings } = Settings;
    settings = [defaultLocale, defaultNumberingSystem, defaultOutputCalendar, defaultWeekSettings];
    sharedLocale = probeLocale();
  }
  return sharedLocale
    ? new LuxonConstructor({ ts: instant, zone, o: offset, loc: sharedLocale })
    : DateTime.fromMillis(instant, { zone });
}

/** luxon does not document its constructor, so it is used only where it is seen to give the same value. */
function probeLocale(): unknown {
  try {
    const zone = FixedOffsetZone.instance(90);
    const model = DateTime.fromMillis(1e12, { zone });
    const loc: unknown = Reflect.get(model, "loc");
    const built = new LuxonConstructor({ ts: 1e12, zone, o: 90, loc });
    return built.equals(model) && built.toISO() === model.toISO() ? loc : undefined;
  } catch {
    return undefined;
  }
}
