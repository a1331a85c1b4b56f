// The two menus of ready-made scenes, and the line that describes the scene on screen.

// A preset is still itself with other values of these settings.
const INCIDENTAL = ["seed", "sketch", "dt", "integrator", "pde_start"];

export class PresetMenus {
  #menus;
  #about;
  #standIn;

  /** `onChoose` gets the name of a preset. */
  constructor(find, { presets, examples }, onChoose) {
    this.#about = find(".ca-about");
    this.#standIn = find(".ca-preset option");
    this.#menus = [
      { menu: find(".ca-preset"), offered: presets },
      { menu: find(".ca-example"), offered: examples },
    ];
    for (const { menu, offered } of this.#menus) {
      menu.append(...offered.map(({ title, name }) => new Option(title, name)));
      menu.onchange = () => onChoose(menu.value);
    }
  }

  /** Selects the preset that these settings amount to, however they came about. */
  show(settings, isInLesson) {
    const scene = { ...settings.scene, initial: settings.start };
    let found = null;
    for (const { menu, offered } of this.#menus) {
      // A lesson has its own words for its scene, and a preset's might give its answer away.
      const match = isInLesson ? null : offered.find((preset) => areAlike(scene, preset.scene));
      menu.value = match?.name ?? "";
      found ??= match;
    }
    // The first menu shows this when none of its own presets is on screen.
    const usualWords = isInLesson ? "This lesson's scene" : "Your own settings";
    this.#standIn.textContent = found?.title ?? usualWords;
    this.#about.textContent = found?.description ?? "";
    this.#about.hidden = !found;
  }
}

function areAlike(scene, other) {
  return Object.keys({ ...scene, ...other })
    .filter((name) => !INCIDENTAL.includes(name))
    .every((name) => JSON.stringify(scene[name]) === JSON.stringify(other[name]));
}
