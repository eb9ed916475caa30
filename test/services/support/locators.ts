/** Finds things by their role and name, as a user would. `page` gives the page of the test that is running. */
export function locatorsOf(page) {
  const byRole =
    (role) =>
    (name, within = page()) =>
      within.getByRole(role, { name, exact: true });
  return {
    button: byRole("button"),
    link: byRole("link"),
    region: byRole("region"),
    field: (name, within = page()) => within.getByLabel(name, { exact: true }),
    dialog: () => page().getByRole("dialog"),
    shown: (text, within = page()) => within.getByText(text).first().waitFor(),
  };
}
