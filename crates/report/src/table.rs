//! One declaration for a thing that is measured, its CSV columns, their reader and their totals.

use riftbench_core::Shows;

/// A row of a CSV file, as [`table!`] declares it.
pub(crate) trait Row: Sized + 'static {
    /// What a harness fills in.
    type Measured;
    const COLUMNS: &[Column<Self>];

    fn new(measured: &Self::Measured, shows: Shows) -> Self;
}

pub(crate) struct Column<R> {
    pub name: &'static str,
    /// The label of the figure that is its sum over a run, if there is one, and how to read it.
    pub total: Option<(&'static str, Reader<R>)>,
}

pub(crate) type Reader<R> = fn(&R) -> Option<u64>;

/// Declares the public struct `Measured` and its [`Row`], from `Measured => Row { entries }`. Columns come in order.
///
/// | Entry | Declares |
/// |---|---|
/// | `name: Type;` | a field |
/// | `name: Type => Cell;` | a field and its column |
/// | `+ name: Cell = expression;` | a column that is worked out from the fields |
///
/// After `=> Cell` may come, in this order: `as "name"` for another name in the file; `if log` or `if history` for a
/// cell that is empty unless the system [`Shows`] that; and `total "Label"` to make the column's sum a figure.
macro_rules! table {
    (#[$about:meta] $measured:ident => $row:ident { $(
        $(#[$doc:meta])+
        $field:ident: $type:ty $(=> $cell:ty $(, as $name:literal)? $(, if $shown:ident)? $(, total $label:literal)?)?;
        $(+ $derived:ident: $derived_cell:ty = $value:expr;)*
    )+ }) => {
        #[$about]
        #[derive(Clone, Debug, Default)]
        pub struct $measured {
            $($(#[$doc])+ pub $field: $type,)+
        }

        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub(crate) struct $row { $(
            $($(#[serde(rename = $name)])? pub $field: $cell,)?
            $(pub $derived: $derived_cell,)*
        )+ }

        impl Row for $row {
            type Measured = $measured;
            const COLUMNS: &[Column<Self>] = &[$(
                $(Column {
                    name: [$($name,)? stringify!($field)][0],
                    total: [$(Some(($label, (|row| row.$field.into()) as Reader<Self>)),)? None][0],
                },)?
                $(Column { name: stringify!($derived), total: None },)*
            )+];

            #[allow(unused_variables, reason = "not every field has a column")]
            fn new($measured { $($field),+ }: &$measured, shows: Shows) -> Self {
                Self { $(
                    $($field: if true $(&& shows.$shown)? { <$cell>::from(*$field) } else { Default::default() },)?
                    $($derived: $value,)*
                )+ }
            }
        }
    };
}

pub(crate) use table;
