//! The tags of a scope that have no release, and so may be slips for a code that has.

use std::collections::BTreeMap;

use super::code_slips::Slips;
use super::scope::Scope;
use crate::event::{Name, Release};
use crate::finding::{Code, Finding};
use crate::words::{counted, some_of};

/// By code: the tags, and the tagged fish that they stand for.
type ByCode<'a> = BTreeMap<&'a Name, (u64, f64)>;

pub struct UnknownTags<'a> {
    /// A lab's own reads are unchecked, so any of them may be any code.
    of_labs: ByCode<'a>,
    of_agencies: ByCode<'a>,
    slips: Slips<'a>,
}

impl<'a> UnknownTags<'a> {
    pub fn of(scope: &'a Scope) -> Self {
        let (mut of_labs, mut of_agencies) = (ByCode::new(), ByCode::new());
        for (member, expansion) in scope.expanded() {
            let by_code = if member.stratum.tally.is_of_agency { &mut of_agencies } else { &mut of_labs };
            for (tag, counts) in
                member.tags(scope.season).filter(|(tag, counts)| tag.release.is_none() && counts.sampled() > 0)
            {
                let (tags, fish) = by_code.entry(tag.code).or_default();
                (*tags, *fish) = (*tags + counts.sampled(), *fish + counts.sampled() as f64 * expansion.factor);
            }
        }
        let slips = Slips::among(of_agencies.iter().map(|(code, (tags, _))| (*code, *tags)));
        Self { of_labs, of_agencies, slips }
    }

    /// For the row of one release. It is not weighed yet.
    pub fn beside(&self, scope: &Scope, release: &Release) -> Option<Finding> {
        let slips = self.slips.of(&release.tag_code);
        let all = self.of_labs.iter().chain(slips.iter().filter_map(|code| self.of_agencies.get_key_value(code)));
        let (tags, fish) = all.clone().map(|(_, own)| *own).reduce(|sum, own| (sum.0 + own.0, sum.1 + own.1))?;
        let fraction = scope.expanded().find_map(|(member, _)| member.stratum.tally.tagged_fraction(release))?;
        let codes = some_of(all.map(|(code, _)| code));
        let text = format!("{} with no release record may be of this code ({codes})", counted(tags, "tag", "tags"));
        Some(Finding::new(Code::MayBeThisRelease, text).of_size(fish / fraction))
    }
}
