//! The words that users know the API's enums by.

use crate::v1::{
    Confidence, DecimalMark, DeviceKind, Direction, Format, IdKind, JobState, MergeWeights, Mode, ParameterKind,
    Partitioning, PropertyType, StepMethod, Storage,
};

macro_rules! words {
    ($($kind:ident $prefix:literal),*) => {$(
        impl $kind {
            /// The value as the command line spells it: lower case, with hyphens and no prefix.
            pub fn word(self) -> String {
                self.as_str_name().trim_start_matches($prefix).to_lowercase().replace('_', "-")
            }

            /// The reverse of [`Self::word`].
            pub fn from_word(word: &str) -> Option<Self> {
                Self::from_str_name(&format!("{}{}", $prefix, word.to_uppercase().replace('-', "_")))
            }
        }
    )*};
}

words! {
    Direction "DIRECTION_", Format "FORMAT_", IdKind "ID_KIND_", JobState "JOB_STATE_",
    MergeWeights "MERGE_WEIGHTS_", Mode "MODE_", ParameterKind "PARAMETER_KIND_",
    DeviceKind "DEVICE_KIND_", Partitioning "PARTITIONING_", Storage "STORAGE_",
    Confidence "CONFIDENCE_", DecimalMark "DECIMAL_MARK_", StepMethod "STEP_METHOD_",
    PropertyType "PROPERTY_TYPE_"
}

impl crate::v1::Step {
    /// The word for its method, if it is known.
    pub fn method_word(&self) -> Option<String> {
        Some(self.method()).filter(|&method| method != StepMethod::Unspecified).map(StepMethod::word)
    }
}
