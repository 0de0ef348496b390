//! Every kind of finding. Their names are stable, and `docs/findings.md` is made from this list.

/// What a kind of finding does to an estimate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// A reason why a row is left out by design. Only `audit` shows it.
    Nothing,
    /// A reason why a row is left out, which a person may be able to mend.
    ToMend,
    /// Only `reconcile` lists it, as the detail of another finding.
    Reconcile,
    /// Only Needs attention lists it.
    Attention,
    Note,
    /// Provisional, unless it is shown to be slight.
    BySize,
    /// Provisional, or the reason for no estimate.
    Provisional,
    /// Always the reason for no estimate.
    Withheld,
}

macro_rules! codes {
    ($($topic:literal { $($code:ident = $name:literal, $effect:ident, $meaning:literal, $advice:literal;)+ })+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($($code,)+)+
        }

        const DESCRIPTIONS: &[(&str, Effect, &str, &str)] = &[$($(($name, Effect::$effect, $meaning, $advice),)+)+];

        #[cfg(test)]
        pub const TOPICS: &[(&str, &[Code])] = &[$(($topic, &[$(Code::$code),+]),)+];
    };
}

impl Code {
    pub fn name(self) -> &'static str {
        DESCRIPTIONS[self as usize].0
    }

    pub fn effect(self) -> Effect {
        DESCRIPTIONS[self as usize].1
    }

    /// A clause that can follow "in 3 strata".
    pub fn meaning(self) -> &'static str {
        DESCRIPTIONS[self as usize].2
    }

    /// What to do about it.
    pub fn advice(self) -> &'static str {
        DESCRIPTIONS[self as usize].3
    }
}

impl serde::Serialize for Code {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

codes! {
    "Rows set aside" {
        Quarantined = "quarantined", Provisional,
            "rows of the sheets are in quarantine",
            "Mend each row and send its sheet again. Void any that is no record.";
        InQuestion = "in_question", Provisional,
            "only a person can say whether some rows are a new version of others or more fish",
            "Answer both, replace or withdraw: on the page Review, under `accept` in the exceptions sheet, with `correct --question`, or by sending the file with `--answer`.";
        UnfinishedSheet = "unfinished_sheet", Provisional,
            "a part of a sheet has come, and does not count until the rest does",
            "Let the laptop finish its upload, or send the file again.";
        FixOutdated = "fix_outdated", Provisional,
            "a record was sent again with other values after it was corrected or voided",
            "Undo the fix on the page Review or with `correct --undo`, and make it again if it is still needed.";
        QuarantinedReads = "quarantined_reads", BySize,
            "lines of a PIT file are in quarantine",
            "Mend them and send the file again, or void them.";
        ColumnsOfAnotherSheet = "columns_of_another_sheet", Provisional,
            "a file has unread columns of another kind of sheet, or under the same heading as one that is read",
            "Put those columns on a sheet of their own, or read them in the map. If they hold nothing that counts, rename them or void the finding.";
        ReadWithCare = "read_with_care", Note,
            "a matrix or a file of histories was read, and could mean something else",
            "Check what the text names.";
        Voided = "voided", Nothing,
            "a fix took the row out",
            "To bring it back, undo the fix on the page Review or with `correct --undo`.";
        NoEstimate = "no_estimate", ToMend,
            "no estimate takes the row, as with chops where no carcass was tagged",
            "Check its stratum, species and run, and that the sheets it goes with were sent.";
        NotNeeded = "not_needed", Nothing,
            "the row is kept, and no estimate needs it",
            "Nothing.";
    }
    "Names and dates" {
        NamesJoined = "names_joined", Note,
            "names that differ only in case, spacing or Unicode form are taken as one",
            "Nothing. To keep two strata apart, list both in season.toml.";
        SimilarName = "similar_name", Provisional,
            "records that may belong here are under a similar name",
            "Correct the name, or merge the two. If they are two places, list both in season.toml.";
        MissingRun = "missing_run", Provisional,
            "some records of the place and species have a run, and others have none",
            "Fill in the run, or merge with `--run`.";
        SentTwice = "sent_twice", Provisional,
            "one day's records came under two names that are now one, and differ",
            "Void the version that is wrong.";
        SecondCopy = "second_copy", Note,
            "one record came twice, under two spellings, and counts once",
            "If they are two crews' fish, give each its own `crew`.";
        StrataMerged = "strata_merged", Note,
            "the records of several strata are merged",
            "Nothing.";
        MergedTotals = "merged_totals", Provisional,
            "merged strata each had totals, and only the latest counts",
            "Send one total for the whole, and void the others. Or undo the merge, and pool them.";
        ZerosRestored = "zeros_restored", Note,
            "tags were matched without their leading zeros",
            "Format the column as text.";
        DatesFarApart = "dates_far_apart", Provisional,
            "some dates are far from the rest",
            "Check their years and months.";
        WeekContradictsDate = "week_contradicts_date", BySize,
            "a row's week does not fit its date",
            "Correct the week or the date.";
        RunOpen = "run_open", Provisional,
            "the run is under way",
            "When it is over, say so on the page Settings or with `complete = true` in season.toml, and put `yes` under `complete` in the last total.";
    }
    "Totals" {
        NoTotal = "no_total", Provisional,
            "there is no catch or escapement",
            "Send a total, or the records to estimate one.";
        TotalOutOfDate = "total_out_of_date", Provisional,
            "fish were examined after the date of the total",
            "Send a later total.";
        TotalFell = "total_fell", Provisional,
            "an earlier total is larger than the latest",
            "Totals are running totals. Send the sum so far.";
        Oversampled = "oversampled", Provisional,
            "more fish were examined than the total",
            "Check the total, and look for a sheet that counts twice.";
        NoFish = "no_fish", Withheld,
            "the catch or escapement is 0",
            "Nothing.";
        StrataLeftOut = "strata_left_out", Provisional,
            "a sum leaves out strata that have no estimate, or no total to say where they belong",
            "Look at those strata's own rows.";
        InputProvisional = "input_provisional", Provisional,
            "an estimate that this one is made from is provisional",
            "Look at that estimate's findings.";
        SettingNeeded = "setting_needed", Provisional,
            "season.toml does not say something that the estimate needs",
            "Add what the text names.";
        RecordsNeeded = "records_needed", Withheld,
            "records that the estimate needs have not come",
            "Send what the text names.";
        CannotCombine = "cannot_combine", Withheld,
            "records are of forms that cannot be used together",
            "Do as the text says.";
        Pooled = "pooled", Note,
            "strata are pooled",
            "Nothing, if their mix of tags is alike.";
        UnlikePool = "unlike_pool", Provisional,
            "a pool joins unlike strata",
            "Pool only strata of one watershed and one kind of total.";
        ClosedVersionDiffers = "closed_version_differs", Provisional,
            "the records no longer give the figures that were closed",
            "`export frozen` writes those.";
    }
    "Samples, heads and tags" {
        Unsampled = "unsampled", Withheld,
            "no fish were examined",
            "Send the sample, or pool the stratum with a like one.";
        ThinSample = "thin_sample", Attention,
            "under 20% of the fish were examined",
            "Examine more.";
        NoUsableTags = "no_usable_tags", Withheld,
            "no head or tag of the sample can be expanded",
            "Check the clips and the lab's results, or choose another carcass case.";
        NotInSample = "not_in_sample", Nothing,
            "the fish is a skeleton or has no definite clip, and gave no head",
            "Nothing, unless its clip was left blank by mistake.";
        UnclearClips = "unclear_clips", Provisional,
            "over a tenth of the fish have no definite clip",
            "Fill in the clips that are known.";
        TagWithoutClip = "tag_without_clip", BySize,
            "fish that are not recorded as clipped had tags that were released only in clipped fish",
            "Check their clips, and `unclipped_tagged` in the release.";
        NoCondition = "no_condition", Note,
            "carcasses with no condition are taken as non-fresh",
            "Fill in the condition.";
        ClipRates = "clip_rates", Note,
            "fresh and non-fresh clip rates differ",
            "Use carcass case 2 or 4.";
        TagsPerHead = "tags_per_head", Note,
            "non-fresh heads hold fewer tags than fresh ones",
            "Use carcass case 4.";
        ClippedCountUnused = "clipped_count_unused", Note,
            "a count of clipped fish is not used",
            "Give the clipped fish on every count. A detector's sample cannot use them.";
        UnreadHeadsDiffer = "unread_heads_differ", Provisional,
            "the heads of a part of the season are lost or unread, and its stocks may differ",
            "Wait for the lab. If they are lost, report the estimate for the days that it covers.";
        ClipsWithoutTags = "clips_without_tags", BySize,
            "more clipped fish have no tag than the releases explain",
            "If tags were shed, give the rate under `[[shedding]]` in season.toml. If they are of a release with no tags, send that release under a code of your own.";
        ReplicatesDiffer = "replicates_differ", Provisional,
            "two codes of one batch differ by more than chance, so the SEs are too small",
            "Run `replicates`. Check their release counts, and that samples are random.";
        UnevenSample = "uneven_sample", BySize,
            "the share of the fish examined differs by period or part of a fishery, and one expansion serves them all",
            "List each day's head numbers under `head_tags`, and leave `periods` at `auto`. Give unlike parts of a creel their own strata, and a monthly creel `period = \"week\"`.";
        UnsampledPeriod = "unsampled_period", Provisional,
            "next to no fish, heads or ages were sampled in a period that holds much of the total",
            "Send any samples of those days, each under its own date. If the fish were held and examined later, set `periods = \"never\"`.";
        MixChanges = "mix_changes", BySize,
            "the tag rate or the mix of codes changes through a sample whose total is not known by week",
            "Send running totals by week. If you know that the same share was examined all season, set `periods = \"never\"`.";
        HeadsAtLab = "heads_at_lab", Provisional,
            "heads have no lab read yet",
            "Wait, or give a lost head the status `not processed`. With the hatcheries' releases, clips can give a hatchery share meanwhile.";
        HeadWithoutRead = "head_without_read", Reconcile,
            "a head has no lab read",
            "Look for its read under another number.";
        LikelyMatch = "likely_match", Reconcile,
            "a head with no read and a read with no head differ by one extra character",
            "Accept the fix that is proposed, if it is right.";
        ReadWithoutHead = "read_without_head", Provisional,
            "lab reads have no head in the field records",
            "Check the head number, and the stratum on both sheets.";
        UnmatchedReads = "unmatched_reads", Attention,
            "lab reads match no head",
            "The page Review and `reconcile` list them.";
        ConflictingReads = "conflicting_reads", Provisional,
            "the lab gave different results for one head",
            "Void the wrong ones.";
        ReusedHeadTag = "reused_head_tag", BySize,
            "a head tag is on more than one fish",
            "Correct the number, or void a fish that was entered twice.";
        NoRelease = "unknown_code", Provisional,
            "tags have no release record",
            "Send the release, or correct the code.";
        MayBeThisRelease = "may_be_this_code", BySize,
            "tags with no release record may be of this code",
            "Send their release, or correct the code.";
        WrongSpecies = "wrong_species", BySize,
            "tags were released as another species",
            "Check the code and the species.";
        ImpossibleAge = "impossible_age", BySize,
            "a tag's brood year gives an age that the species cannot have",
            "Check the code, the brood year and the date.";
        UntraceableTags = "untraceable_tags", BySize,
            "tags cannot be traced to a group that the sample could find",
            "Check the release's rearing and counts.";
        OutsideSample = "outside_sample", Note,
            "tags are from outside a random sample of a known catch",
            "Nothing. They are counted, and not expanded.";
        UnknownFilter = "unknown_filter", Withheld,
            "no release has the value that was filtered on",
            "Check its spelling.";
        FewTags = "few_tags", Note,
            "Hinrichsen's estimate can be biased with few tags",
            "Compare it with the tags method.";
        NoClipCounts = "no_clip_counts", BySize,
            "there are no clip counts to check the tags against",
            "Record the clip of every fish.";
        ClipsUnexplained = "clips_unexplained", BySize,
            "the tags and releases do not account for the clipped fish",
            "Send the missing releases, those with no tags too.";
        UnmarkedReleases = "unmarked_releases", BySize,
            "hatchery fish were released with neither tags nor clips, and look like wild ones",
            "Send otolith reads, or list the stratum's `hatcheries` in season.toml if those fish do not come there.";
        OriginsLeftBlank = "origins_left_blank", Provisional,
            "many fish have no recorded origin, and may differ from those that have",
            "Write `hatchery` or `wild` for every fish whose origin was judged.";
        ClipRatesVary = "clip_rates_vary", Provisional,
            "no tags say which releases are present, and their clip rates differ or are of other broods",
            "Send the lab reads and the releases of every brood present, or list the stratum's `hatcheries` in season.toml.";
        MethodsDisagree = "methods_disagree", BySize,
            "two kinds of evidence give different numbers of hatchery fish",
            "Check the releases, the clip counts, and that every hatchery marks its otoliths. `--hatchery-share` shows each method.";
        LimitedToMarks = "limited_to_marks", Withheld,
            "the stratum holds only unclipped fish, whose origin their own tags cannot show",
            "Add it up with the stratum of the clipped fish, as with `--by location`.";
        PartlySelective = "partly_selective", BySize,
            "the fishery was mark-selective in part, or its records leave that in doubt",
            "Set `selective` for the stratum in season.toml, to whichever holds for most of its catch. In an RMIS query, select `adclip_selective_fishery`.";
        UnseenGroups = "unseen_groups", BySize,
            "a sample by eye cannot find the tags of unclipped groups",
            "Nothing. `origin` allows for them.";
        TagsExceedTotal = "tags_exceed_total", BySize,
            "the tags stand for more fish than there are",
            "Check the total and the releases, and that the sample is random.";
    }
    "RMIS" {
        RecoveryWithoutSample = "recovery_without_sample", Provisional,
            "recoveries have no catch/sample row",
            "Send the row. Check that the agency, year, species, fishery and id agree.";
        RecoveriesDisagree = "recoveries_disagree", Provisional,
            "recoveries and catch/sample counts disagree",
            "Send the missing recoveries, or check both files.";
        ExpansionDiffers = "expansion_differs", BySize,
            "the agency's expansion differs from ours",
            "Check the catch/sample counts with the agency.";
        AgencyExpansion = "agency_expansion", Note,
            "tags are expanded by the agency's `estimated_number`, as there are no counts to expand them by",
            "Nothing. Catch/sample rows would let the figure be checked.";
        Resubmitted = "resubmitted", BySize,
            "the agency's year has come more than once",
            "Import the latest files of the whole year with `--whole`, or undo the import that is out of date.";
        CatchUnknown = "catch_unknown", Withheld,
            "the agency does not know the catch",
            "Nothing.";
    }
    "Mark-recapture" {
        StrayDiscTag = "stray_disc_tag", BySize,
            "disc tags were found with no record of being put on",
            "Correct the number, or send the carcass that it was put on.";
        DiscTagInOtherStratum = "disc_tag_in_other_stratum", BySize,
            "disc tags were put on in one stratum and found in another",
            "If carcasses drift between the two, merge them. If not, correct the row.";
        FoundAfterChop = "found_after_chop", BySize,
            "disc tags were found after their carcass was chopped",
            "Check both rows.";
        FoundSameDay = "found_same_day", BySize,
            "disc tags were found on the day that they were put on, which is no recapture",
            "Check the dates on both sheets.";
        ReusedDiscTag = "reused_disc_tag", BySize,
            "a disc tag was put on more than one carcass",
            "Correct the number, or void a carcass that was entered twice.";
        WeekMissing = "week_missing", Withheld,
            "some rows have a week and others have none",
            "Fill it in on all or none.";
        LastPeriodLarge = "last_period_large", Note,
            "many carcasses were handled in the last period",
            "Survey until the run has ended.";
        FirstChopsLeftOut = "first_chops_left_out", BySize,
            "California's sum leaves out the carcasses chopped in the first period",
            "Use `cjs --all-periods`, or take `as_published` out of season.toml.";
        SurveysCutOff = "surveys_cut_off", Provisional,
            "carcass surveys begin or end while many fish are dying, so the escapement is a minimum",
            "Send any earlier or later surveys. One that found nothing is a row of 0 chops.";
        RecapturesMissing = "recaptures_missing", Provisional,
            "a stretch of the season has no recaptures, where many are to be expected",
            "Send its recaptures. For a trap whose trials failed, list them under `set_aside`; for an array that was down, send its status.";
        DiscsNotNoted = "discs_not_noted", Provisional,
            "carcasses had two discs, and their recaptures do not show how many are shed",
            "Fill in `discs` on the recapture sheet.";
        ClipsNotNoted = "clips_not_noted", Provisional,
            "a trap's clipped fish are blank on days when hatchery fish were passing",
            "Fill in `unmarked_clipped`, with 0 for none.";
        Overdispersed = "overdispersed", Note,
            "recaptures vary more than the model allows, and the interval is widened",
            "Nothing.";
        BetterModel = "better_model", BySize,
            "another carcass model fits clearly better than the one asked for",
            "Choose the model `auto`.";
        TraitsMissing = "traits_missing", Note,
            "some carcasses have no sex or length, and are taken to be average",
            "Fill in those that are known.";
        Refitting = "refitting", Provisional,
            "a model is being fitted to the newest records",
            "Wait a few seconds.";
        TrapGap = "trap_gap", BySize,
            "a trap or count has no catch for some periods",
            "Send them, with 0 under `unmarked` for a time when it fished and caught nothing.";
        FarOutTrial = "far_out_trial", Provisional,
            "a release's share recaptured is far from the others'",
            "Check its rows. Then list its date under `set_aside` or `keep` in season.toml.";
        TrialSetAside = "trial_set_aside", Note,
            "the marks of some releases are set aside",
            "Nothing.";
        FewRecaptures = "few_recaptures", Provisional,
            "the recaptures are too few",
            "Mark more fish, or wait for more recaptures.";
        FailedRefits = "failed_refits", Note,
            "some bootstrap refits failed",
            "Nothing.";
        DoubtfulFit = "doubtful_fit", Provisional,
            "a mark-recapture model does not fit, or is not determined",
            "For a Petersen table, try the pooling that the text suggests, or the smoothed method. For carcasses, check the recaptures, and choose the model `auto`.";
        NoMarksInPeriod = "no_marks_in_period", Note,
            "no fish were marked in a period",
            "Nothing.";
        MoreRecapturesThanMarks = "more_recaptures_than_marks", Withheld,
            "more fish were recaptured than were marked",
            "Check `marked` and `marked_on`.";
        TagsInTransit = "tags_in_transit", BySize,
            "marked fish may not have reached the recovery site",
            "Keep counting there.";
        TwinContradicted = "twin_contradicted", Withheld,
            "the twin's return leaves the stock no spawners",
            "Check the two groups' codes, or set `ratio`.";
    }
    "Counts and creels" {
        CountGap = "count_gap", Provisional,
            "some days, hours or zones have no count",
            "Send them, with 0 for a time when no fish passed. For a log of single fish, set `absent_days_are_zero`.";
        OutlyingCount = "outlying_count", Provisional,
            "a day has many times the fish of the rest or is far below 0, or the counts look like running totals",
            "Check it against the field sheet. If it is right, list its date under `checked_days`.";
        CountsCutOff = "counts_cut_off", Provisional,
            "the counts begin or end while many fish are passing, so the run is a minimum",
            "Send any earlier or later counts. If no fish could pass before or after, enter a 0 for those days.";
        PartDays = "part_days", Provisional,
            "some days were counted only in part, and fish may pass at another rate in the rest",
            "If the counter is only open for those hours, give its `window` in season.toml. If no fish could pass, leave the hours blank.";
        MinutesNotGiven = "minutes_not_given", Provisional,
            "hourly counts do not say how much of each hour was counted",
            "Fill in `minutes`, with 60 for a whole hour.";
        CountsOverlap = "counts_overlap", Provisional,
            "counts that are added together may be of the same fish or anglers",
            "Take out or void the second count. If both are real, give each its own zone or round.";
        MoreDownThanUp = "more_down_than_up", Provisional,
            "more fish have gone down than up",
            "Check that the columns are not swapped.";
        ImpossibleTrip = "impossible_trip", Provisional,
            "a trip's hours cannot be right",
            "Correct the hours or the times.";
        CatchContradicted = "catch_contradicted", Provisional,
            "a party caught nothing by its interview, and has fish on the catch sheet",
            "Correct the interview or the party.";
        CatchWithoutParty = "catch_without_party", Provisional,
            "fish on the catch sheet match no one interview",
            "Check the day, crew and party on both sheets.";
        ShortTrip = "short_trip", Nothing,
            "the trip is shorter than `shortest_trip_hours`",
            "Nothing.";
        InterviewWithoutCount = "interview_without_count", BySize,
            "interviews have no effort count to go with",
            "Check their day, section, shift and angler type.";
        OutsideCalendar = "outside_calendar", Provisional,
            "samples are from days that are closed or not in the calendar",
            "Correct the date or the calendar.";
        UnsampledDays = "unsampled_days", Provisional,
            "open days have no sample of their period and day type",
            "Use longer periods, or close those days in the calendar.";
        RarePart = "rare_part", Provisional,
            "a section, shift or angler type was sampled on few days or none",
            "Check its spelling.";
        UnsampledStretch = "unsampled_stretch", BySize,
            "a week or more of the creel went unsampled, and the catch is too low if the run peaked then",
            "Send any samples of those days, or close them in the calendar if nobody could fish.";
        CountNotMade = "count_not_made", Note,
            "a round lacks its count of vehicles, trailers or one type of angler, and is not used",
            "Enter a 0 if there were none.";
        DayWithoutInterview = "day_without_interview", Note,
            "sampled days have effort and no interview",
            "Nothing.";
        OneSampledDay = "one_sampled_day", Note,
            "the SE is too small, as a period and day type has one sampled day",
            "Sample two days of each.";
        NoCensus = "no_census", Provisional,
            "vehicle counts have no census to scale them",
            "Make a census count.";
        PastRevised = "past_revised", Note,
            "later records have changed the effort of past periods",
            "Nothing.";
        CatchWithoutClip = "catch_without_clip", Note,
            "some fish in the interviews have no clip status",
            "Fill it in where it is known.";
    }
    "PIT arrays" {
        NoPassageEvidence = "no_passage_evidence", Withheld,
            "nothing shows which tags passed an array",
            "Describe the site's arrays, or the sites above it, in season.toml.";
        DeadArray = "dead_array", Provisional,
            "an array read next to none of the tags that passed",
            "Check its antennas in season.toml, and on site.";
        Outage = "outage", BySize,
            "an array was out",
            "Nothing once it has ended, but that fish may have passed unseen.";
        SilentArray = "silent_array", Attention,
            "an array is out now, or its site has gone silent",
            "Check the reader.";
        StrayAntenna = "stray_antenna", Provisional,
            "reads are from antennas that are in no array",
            "List them in season.toml or the table of nodes, or correct the reads.";
        SimilarSite = "similar_site", BySize,
            "reads that may be of this site are under a similar name",
            "Correct the site.";
        DoubtfulClock = "doubtful_clock", BySize,
            "reads have dates that cannot be right",
            "Correct them under `[[pit.clocks]]`.";
        TagsMissed = "tags_missed", Provisional,
            "the hatchery's arrays or counts miss some tagged fish",
            "Check them. The estimate is too high.";
        TakenForJuveniles = "taken_for_juveniles", Note,
            "tags were read only long before the run",
            "Nothing.";
        NoTaggingRecord = "no_tagging_record", Note,
            "tags with no tagging record are taken to be of this run",
            "Send the tagging file.";
        TestTag = "test_tag", Nothing,
            "the read is of a test or marker tag",
            "Nothing.";
        OutsideWindow = "outside_window", Nothing,
            "the read is outside `first_day` to `last_day`",
            "Nothing.";
        ReadBeforeTagging = "read_before_tagging", BySize,
            "tags were read before they were put in a fish",
            "Nothing if they were tested at the reader. Otherwise check the tagging dates and the reader's clock.";
        SilentSite = "silent_site", Provisional,
            "a site of the river has sent no reads",
            "Send its reads, or check its name in the parent-child table.";
        EvidenceDisagrees = "evidence_disagrees", Provisional,
            "the kinds of evidence give an array different efficiencies",
            "Compare them with `--by source` and `--by week`.";
    }
    "PIT networks" {
        RiverFault = "river_fault", Provisional,
            "the order of the sites does not fit the reads, or makes no tree",
            "Mend the parent-child table, or `reaches`.";
        RivalTotals = "rival_totals", Provisional,
            "a river has totals that cannot all be right",
            "Void the wrong ones on the page Review or with `correct --record ID --void`.";
        UnlikeStrata = "unlike_strata", Note,
            "a sum adds catch to escapement, or adds sites that the same fish may pass",
            "Read it as a total run only if no fish can be in two of its strata. If one can, look at each stratum alone.";
        SameFish = "same_fish", Provisional,
            "strata of a sum hold the same fish",
            "Look at each stratum alone, or give the lower site `staying = true`.";
        Minimum = "minimum", BySize,
            "nothing shows how many tags a site missed",
            "Treat the figure as a minimum. A second array, or carcass scans above it, would mend that.";
        NoTagsAtSite = "no_tags_at_site", BySize,
            "no tag was seen at a site or above it",
            "Check that its arrays worked. Its reader's own log, with test tags, shows that.";
        FewTagsAtSite = "few_tags_at_site", Note,
            "few tags were seen at a site",
            "Nothing.";
        ArraysFailTogether = "arrays_fail_together", BySize,
            "the arrays of a site miss the same fish",
            "Nothing where tags are seen further up. At the top of a branch the figure may be too low.";
        TagsNotAtRoot = "tags_not_at_root", BySize,
            "valid tags have no record at the root",
            "Send their records, or check the window.";
        SiteOffRiver = "site_off_river", BySize,
            "tags ended at sites that are not in the parent-child table",
            "Add those sites, if they are above the root.";
        RearingUnknown = "rearing_unknown", BySize,
            "tags of unknown rearing are taken to be wild",
            "Send the tagging file, or list the valid tags with their origin.";
        FewTagsSeenAgain = "few_tags_seen_again", Provisional,
            "survival rests on few tags",
            "Pool release groups, or leave out a site that reads few.";
        SurvivalAboveOne = "survival_above_one", BySize,
            "an estimate of survival is above 1",
            "Check the order of `reaches`.";
        OnlyTagsSeen = "only_tags_seen", Provisional,
            "the tagging records seem to be only those of fish that were seen again",
            "Send the whole tagging file.";
        AdultsYetToReturn = "adults_yet_to_return", Provisional,
            "older adults of a release have yet to return",
            "Send the reads of the later years.";
    }
    "Production" {
        PartOfProduction = "part_of_production", Provisional,
            "a catch, an escapement or an age is missing from the sum",
            "Send those records.";
        TaggedShareKnown = "tagged_share_known", Note,
            "the SE takes the tagged share of each release as known",
            "Nothing.";
        AgeingUnchecked = "ageing_unchecked", BySize,
            "the fish of known age do not show how every age is misread",
            "Send the scale ages of more tagged fish, or give `ageing_error` in season.toml.";
        ReturnUnfinished = "return_unfinished", Withheld,
            "a wild stock's catch at sea rests on fish that have not all come back",
            "Wait for the end of the run, and say `complete = true`. `--by component` shows the fish inland so far.";
        AgesBorrowed = "ages_borrowed", Note,
            "a stratum with few ages takes those of its watershed",
            "Age more fish.";
        NoSurrogateTags = "no_surrogate_tags", BySize,
            "the surrogate group has too few recoveries",
            "Choose the pooled estimator, or another surrogate.";
        SchemeContradicted = "scheme_contradicted", Provisional,
            "the samples contradict the marking scheme",
            "Check the scheme, the releases and how fish were scanned.";
        NoWatershed = "no_watershed", Note,
            "a stratum with no watershed is a wild stock of its own",
            "Give it a watershed.";
        BelowZero = "below_zero", BySize,
            "an estimate came out below 0",
            "Nothing if it is small beside its SE. If not, check the totals and the sample.";
    }
    "Cohorts" {
        BroodUnfinished = "brood_unfinished", Provisional,
            "the brood has fish that may still come back",
            "Wait for its last run. If the stock never gets so old, set `oldest_age`.";
        YearMissing = "year_missing", Provisional,
            "records are lacking of a year that the brood spent at sea or came back in",
            "Send that year's recoveries, or name its season under `other_seasons`.";
        SpawnersNotOnSheet = "spawners_not_on_sheet", Provisional,
            "RMIS has spawning-ground tags of the brood that the spawner tags lack, such as strays to other rivers",
            "Add those tags to spawner-tags.csv with their expansions, or void them if they are wrong.";
        TagsNotExpanded = "tags_not_expanded", BySize,
            "recoveries of the brood have no expansion or no usable date",
            "Send their catch/sample rows, or for a spawning ground a sheet of spawner tags.";
        NoSizeLimit = "no_size_limit", BySize,
            "some ocean recoveries have no size limit or length at age, so only their landed fish count",
            "Add those rows.";
        LastAgeSeen = "last_age_seen", Note,
            "no older fish of the brood was found, so all are taken to have matured",
            "Nothing.";
        AssumedRates = "assumed_rates", Note,
            "the reconstruction rests on rates and months that are assumed",
            "Check those under `[cohorts]` in season.toml against the stock.";
    }
    "Forecasts and goals" {
        FewPastYears = "few_past_years", Withheld,
            "a forecast needs the daily counts of three earlier years",
            "Import them with `--past-years`, under this year's stratum, species and run, or name earlier seasons under `past_seasons`.";
        PastYearLeftOut = "past_year_left_out", Note,
            "an earlier year's counts do not show a whole run, and the forecast does without them",
            "Check their dates. Fill in the missing days if they can be estimated.";
        PastCountsFilled = "past_counts_filled", Note,
            "an earlier year has days with no row at the height of its run, counts of several days, or a provisional estimate",
            "Enter a 0 for any day on which no fish came.";
        PastSeasonUnread = "past_season_unread", Provisional,
            "a folder under `past_seasons` could not be read",
            "Check its path in season.toml, and start the server again.";
        OutlyingPastCount = "outlying_past_count", Provisional,
            "an earlier year has a count that looks like a slip",
            "Check it. If it is right, list its date under `checked_days`.";
        ZerosInDoubt = "zeros_in_doubt", Provisional,
            "days have next to no fish at the height of the run, or a 0 before they have come",
            "Leave out days that were not counted. If no fish did pass, list the date that it names under `checked_days`.";
        FisheryCalendar = "fishery_calendar", Note,
            "a creel's calendar closes the fishery, or ends, while fish are still to come",
            "Check the calendar. Give `open` as no for days that will be closed.";
        UnlikePastYears = "unlike_past_years", Provisional,
            "this year's size, timing or source is unlike that of the earlier years, so the forecast may be far out",
            "Check that both count the same fish in the same way. Where carcasses follow a weir's counts, give `lag_days`.";
        NoCountsYet = "no_counts_yet", Provisional,
            "there is no estimate of this year yet, so the forecast rests on earlier years and any pre-season forecast",
            "Wait for this year's records.";
        GoalNotApplied = "goal_not_applied", Provisional,
            "a goal or limit in season.toml cannot be held against the records",
            "Give the goal its species and run. For a limit on releases, record whether released fish were clipped.";
        ForecastByDates = "forecast_by_dates", Note,
            "nothing had been received by the day asked for, so the forecast is from the records dated up to it",
            "Nothing.";
        GoalAtRisk = "goal_at_risk", Attention,
            "the chance of meeting an escapement goal is under `goal_at_risk`",
            "Look at the site's page, and at how its forecast did in earlier years.";
        QuotaNearlyTaken = "quota_nearly_taken", Attention,
            "a catch has reached `quota_nearly_taken` of its quota",
            "Look at the day on which it is likely to be reached.";
        ReleaseLimitNear = "release_limit_near", Attention,
            "the unclipped fish released have reached that share of their limit",
            "Look at the day on which it is likely to be reached.";
    }
    "The season" {
        SilentStratum = "silent_stratum", Attention,
            "a stratum whose run is under way has had no new record for longer than is usual for it",
            "Ask its crew. If its run is over, say `complete = true` for it.";
        SilentLaptop = "silent_laptop", Attention,
            "a laptop has sent nothing for `silent_laptop_hours`",
            "Ask its crew.";
        UnusedSettings = "unused_settings", Attention,
            "season.toml names a stratum, site or code that no record has",
            "Check its spelling.";
        UnappliedAmendment = "unapplied_amendment", Attention,
            "a fix changes nothing",
            "Make it again on the record as it is now, or undo it.";
        LateRecords = "late_records", Attention,
            "records have come since the last closed version",
            "`compare` shows what they changed.";
    }
}
